// Aligned storage, and arithmetic on sizes.
#pragma once

#include <cstddef>
#include <fpde/common.hpp>
#include <memory>
#include <vector>

namespace fpde {

/// Doubles in a cache line.
constexpr Index kLine = 8;

constexpr Index divide_up(Index size, Index unit) { return (size + unit - 1) / unit; }
constexpr Index round_up(Index size, Index unit) { return divide_up(size, unit) * unit; }

/// A row stride of an odd number of cache lines, so that rows fall in different sets of the cache.
constexpr Index padded(Index size) { return (divide_up(size, kLine) | 1) * kLine; }

template <class Container>
Index count_of(const Container& items) {
  return static_cast<Index>(items.size());
}

/// The product of shape[first], ..., shape[last - 1].
inline Index volume(const std::vector<Index>& shape, Index first, Index last) {
  Index result = 1;
  for (Index axis = first; axis < last; ++axis) result *= shape[axis];
  return result;
}

inline Index volume(const std::vector<Index>& shape) { return volume(shape, 0, count_of(shape)); }

/// Throws std::invalid_argument unless the sizes are positive and the tensor can be addressed.
void check_shape(const std::vector<Index>& shape);

/// Uninitialised doubles that start on a cache line.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size);

  [[nodiscard]] double* data() const { return data_.get(); }

  /// Room for `size` doubles. The contents are lost if the buffer has to grow.
  double* reserve(Index size);

 private:
  struct Free {
    void operator()(double* data) const;
  };
  std::unique_ptr<double, Free> data_;
  Index size_ = 0;
};

/// Each thread keeps one buffer for each of these purposes, valid within one task.
enum class Scratch : unsigned char { kPacked, kSteps, kTile, kCount };

double* scratch(Scratch purpose, Index size);

}  // namespace fpde
