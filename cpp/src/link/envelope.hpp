// What surrounds a plan file's fields: signature, version, length and checksum.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <vector>

namespace fpde::detail {

/// A whole file, in words of eight bytes.
using Words = std::vector<double>;

constexpr std::size_t kHeaderWords = 3;

/// Both throw FileError unless the envelope is sound, and allocate no more than the file's size.
Words checked_file(const char* path);
Words checked_bytes(const void* bytes, std::size_t size);

std::uint64_t version_of(const Words& words);

/// On Windows, `name` must be UTF-8, or this throws FileError.
std::filesystem::path path_of(const char* name);

/// A regular file. Whatever fails throws FileError.
class InputFile {
 public:
  explicit InputFile(const char* name);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  void read(std::uint64_t offset, std::uint64_t count, void* bytes);

 private:
  std::uint64_t size_ = 0;
  std::ifstream stream_;
};

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(const void* bytes, std::size_t size);

}  // namespace fpde::detail
