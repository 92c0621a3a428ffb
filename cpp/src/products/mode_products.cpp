#include <fpde/mode_products.hpp>
#include <string>
#include <type_traits>

#include "products/sweep.hpp"

namespace fpde {
namespace {

template <class Scalar>
void apply(const Scalar* x, const std::vector<Index>& shape,
           const std::vector<MatrixView<Scalar>>& views, Scalar* y, const Execution& execution,
           const Blas& blas) {
  constexpr Index kDoubles = std::is_same_v<Scalar, double> ? 1 : 2;
  if (x == nullptr || y == nullptr) throw std::invalid_argument("x and y must not be null");
  if (views.size() != shape.size()) {
    throw std::invalid_argument("mode_products needs one matrix for each axis; {} skips an axis");
  }
  check_shape(shape);
  std::vector<Matrix> matrices;
  std::vector<Index> shape_out;
  for (Index axis = 0; axis < count_of(shape); ++axis) {
    const MatrixView<Scalar>& view = views[axis];
    if (view.data != nullptr && view.cols != shape[axis]) {
      throw std::invalid_argument("matrix " + std::to_string(axis) + " has " +
                                  std::to_string(view.cols) + " columns, but its axis has size " +
                                  std::to_string(shape[axis]));
    }
    shape_out.push_back(view.data == nullptr ? shape[axis] : view.rows);
    matrices.push_back({reinterpret_cast<const double*>(view.data), shape_out.back(), shape[axis],
                        kDoubles == 2, blas, volume(shape) / shape[axis]});
  }
  check_shape(shape_out);
  const std::less<> before;
  const bool overlap = before(x, y + volume(shape_out)) && before(y, x + volume(shape));
  if (overlap && (x != y || shape != shape_out)) {
    throw std::invalid_argument("y may overlap x only by being x, with square matrices");
  }
  Sweep(matrices, kDoubles)
      .apply(reinterpret_cast<const double*>(x), reinterpret_cast<double*>(y), execution);
}

}  // namespace

void mode_products(const double* x, const std::vector<Index>& shape,
                   const std::vector<MatrixView<double>>& matrices, double* y,
                   const Execution& execution, const Blas& blas) {
  apply(x, shape, matrices, y, execution, blas);
}

void mode_products(const std::complex<double>* x, const std::vector<Index>& shape,
                   const std::vector<MatrixView<std::complex<double>>>& matrices,
                   std::complex<double>* y, const Execution& execution, const Blas& blas) {
  apply(x, shape, matrices, y, execution, blas);
}

}  // namespace fpde
