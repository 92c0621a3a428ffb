// What surrounds a plan file's fields: signature, version, length and checksum.
#pragma once

#include <cstddef>
#include <cstdint>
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

/// A regular file. Whatever fails throws FileError.
class InputFile {
 public:
  explicit InputFile(const char* path);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  void read(std::uint64_t offset, std::uint64_t count, void* bytes);

 private:
  std::uint64_t size_ = 0;
  std::ifstream stream_;
};

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(const void* bytes, std::size_t size);

}  // namespace fpde::detail
