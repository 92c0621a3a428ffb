// What surrounds a plan file's fields: signature, version, length and checksum.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace fpde::detail {

/// A whole file, in words of eight bytes.
using Words = std::vector<double>;

constexpr std::size_t kHeaderWords = 3;

/// Both throw FileError unless the envelope is sound, and allocate no more than the file's size.
Words checked_file(const char* path);
Words checked_bytes(const void* bytes, std::size_t size);

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(const void* bytes, std::size_t size);

}  // namespace fpde::detail
