// Inner products of a tensor with rank-one tensors.
#pragma once

#include <array>
#include <vector>

#include "runtime/buffer.hpp"

namespace fpde {

/// result[p] = sum of x[i, j, ...] B_0[p, i] B_1[p, j] ..., for row-major B_j with `points` rows.
void contract_points(const double* x, const std::vector<Index>& shape,
                     const std::vector<const double*>& bases, Index points, double* result,
                     const Execution& execution);

constexpr Index kProbeLanes = 8;

/// Contracts x with eight vectors an axis, weights[j][i * 8 + lane], and appends the sum of the
/// squares of x: all in one pass.
///
/// If `dual`, lanes p and p + 4 are the parts of a number a + b e with e^2 = 0. A product of these
/// has a_0 a_1 ... in lane p and the Kronecker sum b_0 a_1 ... + a_0 b_1 ... + ... in lane p + 4.
std::array<double, kProbeLanes + 1> probe(const double* x, const std::vector<Index>& shape,
                                          const std::vector<const double*>& weights, bool dual,
                                          const Execution& execution);

}  // namespace fpde
