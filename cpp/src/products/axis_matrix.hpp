// A matrix laid out for the kernels, to be applied along one axis.
#pragma once

#include <memory>
#include <vector>

#include "kernels/kernels.hpp"
#include "products/sparsity.hpp"
#include "runtime/blas.hpp"
#include "runtime/buffer.hpp"

namespace fpde {

/// Runs a product of any size, in blocks that suit the caches.
void multiply(const Product& product);

/// C = A B for row-major operands with the given row strides.
Product plain_product(Index m, Index n, Index k, const double* a, Index a_row, const double* b,
                      Index b_row, double* c, Index c_row);

/// A row-major matrix. Complex entries are (real, imaginary) pairs; no data means the identity.
struct Matrix {
  const double* data = nullptr;
  Index rows = 0, cols = 0;
  bool complex = false;
  /// What may multiply by it, besides the kernels.
  Blas blas = {};
  /// About how many fibres of a tensor it will multiply, if that is known.
  Index fibres = 0;
};

/// Entry (b, i, c) of a batch of matrices lies at data[b * batch + i * row + c].
template <class Pointer>
struct Batch {
  Pointer data;
  Index batch, row;
};

class ThreeProducts;

class AxisMatrix {
 public:
  /// `inner` is the number of doubles after this axis. If that is a single entry, vectors run along
  /// the axis itself; otherwise they run across those doubles.
  AxisMatrix(const Matrix& matrix, Index inner);

  /// Operations for each double of the input. Zeros that are skipped do not count.
  [[nodiscard]] double flops() const {
    return 2 * static_cast<double>(doubles_) / static_cast<double>(cols_);
  }

  /// y[b] = A x[b] for `count` matrices of `width` columns. `y` may be `x`.
  void apply(Batch<const double*> x, Batch<double*> y, Index count, Index width,
             Lookahead* lookahead) const;

 private:
  struct Part {
    Progression rows, cols;
    Buffer entries;
    Index stride = 0;
  };

  void copy_rows(const Matrix& matrix, Part& part) const;
  static void copy_transposed(const Matrix& matrix, Part& part);
  void apply_across(Batch<const double*> x, Batch<double*> y, Index count, Index width,
                    Lookahead* lookahead) const;
  void apply_along(Batch<const double*> x, Batch<double*> y, Index count,
                   Lookahead* lookahead) const;
  void apply_by_blas(Batch<const double*> x, Batch<double*> y, Index count, Index width) const;

  Index rows_, cols_;
  bool along_, complex_;
  std::vector<Part> parts_;
  /// If set, there is one part: the whole matrix, row-major.
  Gemm gemm_;
  /// If set, there are no parts.
  std::shared_ptr<const ThreeProducts> three_;
  /// In all the parts.
  Index doubles_ = 0;
};

}  // namespace fpde
