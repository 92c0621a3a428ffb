#include "envelope.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fpde/solution.hpp>

namespace fpde::detail {
namespace {

constexpr std::size_t kWord = sizeof(double);
constexpr std::array<char, kWord> kMagic = {'\x89', 'F', 'P', 'D', 'E', 'P', 'L', 'N'};
constexpr std::uint64_t kVersion = 2;

std::uint64_t word_at(const void* bytes, std::size_t index) {
  std::uint64_t word = 0;
  std::memcpy(&word, static_cast<const char*>(bytes) + index * kWord, kWord);
  return word;
}

/// `start` holds the header of a file of `size` bytes, or as much of it as there is.
void check_header(const void* start, std::uint64_t size) {
  if (size == 0) throw FileError("it is empty; export it again");
  if (std::memcmp(start, kMagic.data(), std::min<std::uint64_t>(size, kWord)) != 0) {
    throw FileError("it is not a plan file; write one in Python with Solver.export");
  }
  if (size < (kHeaderWords + 1) * kWord) throw FileError("it is truncated; export it again");
  const std::uint64_t version = word_at(start, 1), length = word_at(start, 2);
  if (version > kVersion) {
    throw FileError("its format, version " + std::to_string(version) +
                    ", is newer than this library's, " + std::to_string(kVersion) +
                    "; link against the release of fpde that wrote it");
  }
  if (size < length) {
    throw FileError("it is truncated, with " + std::to_string(size) + " of its " +
                    std::to_string(length) + " bytes; export or copy it again");
  }
  if (version == 0 || size > length || size % kWord != 0) {
    throw FileError("it is damaged: its header does not describe it; export or copy it again");
  }
}

void check_sum(const Words& words) {
  const std::size_t last = words.size() - 1;
  if (word_at(words.data(), last) != crc32(words.data(), last * kWord)) {
    throw FileError("it is damaged: its checksum is wrong; export or copy it again");
  }
}

constexpr std::array<std::uint32_t, 256> crc_table() {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    std::uint32_t crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) != 0 ? 0xEDB88320U : 0U);
    table[byte] = crc;
  }
  return table;
}

}  // namespace

std::uint32_t crc32(const void* bytes, std::size_t size) {
  static constexpr auto kTable = crc_table();
  const auto* first = static_cast<const unsigned char*>(bytes);
  std::uint32_t crc = ~0U;
  for (std::size_t i = 0; i < size; ++i) crc = kTable[(crc ^ first[i]) & 0xFFU] ^ (crc >> 8U);
  return ~crc;
}

std::filesystem::path path_of(const char* name) try {
#ifdef __cpp_lib_char8_t
  return std::u8string(name, name + std::strlen(name));
#else
  return std::filesystem::u8path(name);
#endif
} catch (const std::system_error&) {
  throw FileError("its name is not UTF-8");
}

InputFile::InputFile(const char* name) {
  const std::filesystem::path path = path_of(name);
  std::error_code error;
  size_ = std::filesystem::file_size(path, error);  // fails on a pipe or folder
  if (error) throw FileError(error.message());
  stream_.open(path, std::ios::binary);
  if (!stream_) throw FileError(std::generic_category().message(errno));
}

void InputFile::read(std::uint64_t offset, std::uint64_t count, void* bytes) {
  stream_.seekg(static_cast<std::streamoff>(offset));
  if (!stream_.read(static_cast<char*>(bytes), static_cast<std::streamsize>(count))) {
    throw FileError("reading it failed");
  }
}

std::uint64_t version_of(const Words& words) { return word_at(words.data(), 1); }

Words checked_file(const char* path) {
  InputFile file(path);
  Words words(kHeaderWords);
  file.read(0, std::min<std::uint64_t>(file.size(), kHeaderWords * kWord), words.data());
  check_header(words.data(), file.size());
  words.resize(file.size() / kWord);
  file.read(0, file.size(), words.data());
  check_sum(words);
  return words;
}

Words checked_bytes(const void* bytes, std::size_t size) {
  check_header(bytes, size);
  Words words(size / kWord);
  std::memcpy(words.data(), bytes, size);
  check_sum(words);
  return words;
}

}  // namespace fpde::detail
