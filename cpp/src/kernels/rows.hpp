// Sums, products and sizes of whole rows of doubles.
#pragma once

#include "simd.hpp"

namespace fpde {
namespace {

inline void combine(const double* base, double factor, const double* x, Index count, double* to) {
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    const Vector start = base == nullptr ? Vector{} : load(base + k);
    store(to + k, add_product(start, broadcast(factor), load(x + k)));
  }
  for (; k < count; ++k) to[k] = (base == nullptr ? 0 : base[k]) + factor * x[k];
}

inline void divide(const double* x, const double* scales, Index count, double* to) {
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes)
    store(to + k, load(x + k) * reciprocal(load(scales + k)));
  for (; k < count; ++k) to[k] = x[k] / scales[k];
}

inline double dot(const double* a, const double* b, Index count) {
  constexpr Index kSums = 4;
  Vector sums[kSums] = {};
  Index k = 0;
  for (; k + kSums * kLanes <= count; k += kSums * kLanes) {
    FPDE_UNROLL
    for (Index j = 0; j < kSums; ++j) {
      sums[j] = add_product(sums[j], load(a + k + j * kLanes), load(b + k + j * kLanes));
    }
  }
  double lanes[kLanes];
  store(lanes, (sums[0] + sums[1]) + (sums[2] + sums[3]));
  double total = 0;
  for (const double lane : lanes) total += lane;
  for (; k < count; ++k) total += a[k] * b[k];
  return total;
}

inline double peak(const double* x, const double* scales, Index count) {
  Vector most{};
  Vector faults{};  // 0 times a value that is not finite is NaN
  Index k = 0;
  for (; k + kLanes <= count; k += kLanes) {
    const Vector value =
        scales == nullptr ? load(x + k) : load(x + k) * reciprocal(load(scales + k));
    most = larger(most, larger(value, -value));
    faults = faults + 0.0 * value;
  }
  double lanes[2 * kLanes];
  store(lanes, most + faults);
  const Index rest = count - k;
  for (Index j = 0; j < rest; ++j)
    lanes[kLanes + j] = x[k + j] / (scales == nullptr ? 1 : scales[k + j]);
  double found = 0;
  double fault = 0;
  for (Index j = 0; j < kLanes + rest; ++j) {
    const double size = lanes[j] > -lanes[j] ? lanes[j] : -lanes[j];
    found = size > found ? size : found;
    fault += 0 * size;
  }
  return found + fault;
}

/// One row of the product, in the columns that `fetch` loads from a row of x.
template <class Fetch>
FPDE_INLINE Vector row_sum(const CompressedRows& matrix, Index row, const double* x, Index width,
                           const Fetch& fetch) {
  Vector sum{};
  for (Index k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
    sum = add_product(sum, broadcast(matrix.entries[k]), fetch(x + matrix.columns[k] * width));
  }
  return sum;
}

inline void combine_rows(const CompressedRows& matrix, const double* x, Index width, double* y) {
  const Index whole = width / kLanes * kLanes;
  const Mask rest = first_lanes(width > whole ? width - whole : 1);
  const auto all = [](const double* from) FPDE_INLINE_LAMBDA { return load(from); };
  const auto some = [&](const double* from) FPDE_INLINE_LAMBDA { return load(from, rest); };
  for (Index row = 0; row < matrix.count; ++row, y += width) {
    for (Index k = 0; k < whole; k += kLanes) store(y + k, row_sum(matrix, row, x + k, width, all));
    if (width > whole) store(y + whole, row_sum(matrix, row, x + whole, width, some), rest);
  }
}

}  // namespace
}  // namespace fpde
