// The loops of assembling a space axis, whose functions have few non-zero coefficients.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace fpde::detail {

template <class T>
struct Strided {
  T* data;
  std::int64_t rows, columns;
  std::int64_t row_step, column_step;
};

// sum += factor * sparse^T * dense, at no cost for the zeros of `sparse`.
void add_sparse_product(const Strided<double>& sum, double factor,
                        const Strided<const double>& sparse, const Strided<const double>& dense);

// The first and the last edge of the plateau of each vertex function.
//
// Hats on tiny elements have huge energies that cancel in their sum, losing it to rounding. So
// edges are joined into groups, across the smallest element first, and at each join the function is
// 1 on the whole of the narrower group that has no held end.
std::vector<std::pair<std::int64_t, std::int64_t>> plateaus(const std::vector<double>& edges,
                                                            bool lower_held, bool upper_held);

}  // namespace fpde::detail
