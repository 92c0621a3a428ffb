// Matrix products by the caller's BLAS, for the sizes at which it beats the kernels.
#pragma once

#include <fpde/common.hpp>

namespace fpde {

/// Row-major, with the stride counted in doubles.
template <class Pointer>
struct Rows {
  Pointer data;
  Index stride;
};

class Gemm {
 public:
  Gemm() = default;
  /// The routine of `blas`, if it is the faster for a dense matrix of this size. Its integers must
  /// also hold `stride`, the longest that any operand will have.
  Gemm(const Blas& blas, Index rows, Index cols, bool complex, Index stride);

  explicit operator bool() const { return routine_ != nullptr; }

  /// C (m x n) = A (m x k) B, or A B^T if `transposed`. Sizes count entries, real or complex.
  void multiply(Index m, Index n, Index k, Rows<const double*> a, Rows<const double*> b,
                bool transposed, Rows<double*> c) const;

 private:
  Blas::Routine* routine_ = nullptr;
  Index doubles_ = 1;
};

}  // namespace fpde
