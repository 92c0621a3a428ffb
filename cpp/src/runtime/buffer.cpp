#include "runtime/buffer.hpp"

#include <array>
#include <limits>

#include "platform/per_thread.hpp"
#include "platform/platform.hpp"

namespace fpde {

void check_shape(const std::vector<Index>& shape) {
  Index room = std::numeric_limits<Index>::max() / 32;
  for (const Index size : shape) {
    if (size < 1) throw std::invalid_argument("every axis needs a size of at least 1");
    room /= size;
  }
  if (room == 0) throw std::invalid_argument("the tensor has too many entries to address");
}

Buffer::Buffer(Index size) : size_(size) {
  // Huge pages spare page faults, and make a tile's place in the second-level cache predictable.
  constexpr Index kHugePage = platform::kHugePage;
  const Index bytes = size * Index{sizeof(double)};
  const Index alignment = bytes >= kHugePage / 4 ? kHugePage : kLine * Index{sizeof(double)};
  data_.reset(static_cast<double*>(platform::allocate(round_up(bytes, alignment), alignment)));
}

double* Buffer::reserve(Index size) {
  if (size > size_) *this = Buffer(size);
  return data();
}

void Buffer::Free::operator()(double* data) const { platform::deallocate(data); }

double* scratch(Scratch purpose, Index size) {
  using Buffers = std::array<Buffer, static_cast<std::size_t>(Scratch::kCount)>;
  return platform::per_thread<Buffers>()[static_cast<std::size_t>(purpose)].reserve(size);
}

}  // namespace fpde
