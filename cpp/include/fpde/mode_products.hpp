// A matrix applied along each axis of a tensor.
#pragma once

#include <complex>
#include <fpde/common.hpp>
#include <vector>

namespace fpde {

/// A row-major matrix that the caller owns. The default, with no data, skips an axis.
template <class Scalar>
struct MatrixView {
  const Scalar* data = nullptr;
  Index rows = 0;
  Index cols = 0;
};

/// y[i, j, ...] = sum over p, q, ... of A_0[i, p] A_1[j, q] ... x[p, q, ...].
///
/// Tensors are dense and row-major (the last index is the fastest). `x` has the given shape, and
/// `y` the matrices' row counts. If every matrix is square `y` may be `x`; otherwise they must not
/// overlap. Sizes that do not fit together throw std::invalid_argument.
///
///     const double x[] = {1, 2, 3, 4, 5, 6}, ones[] = {1, 1, 1};
///     double y[2];
///     fpde::mode_products(x, {2, 3}, {{}, {ones, 1, 3}}, y);  // the row sums, 6 and 15
FPDE_API void mode_products(const double* x, const std::vector<Index>& shape,
                            const std::vector<MatrixView<double>>& matrices, double* y,
                            const Execution& execution = {}, const Blas& blas = {});

FPDE_API void mode_products(const std::complex<double>* x, const std::vector<Index>& shape,
                            const std::vector<MatrixView<std::complex<double>>>& matrices,
                            std::complex<double>* y, const Execution& execution = {},
                            const Blas& blas = {});

}  // namespace fpde
