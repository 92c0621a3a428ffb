#include "runtime/blas.hpp"

#include <algorithm>
#include <limits>

#include "kernels/kernels.hpp"

namespace fpde {

Gemm::Gemm(const Blas& blas, Index rows, Index cols, bool complex, Index stride)
    : doubles_(complex ? 2 : 1) {
  // Half the range leaves room for padding.
  const bool fits = std::max({rows, cols, stride}) < std::numeric_limits<int>::max() / 2;
  if (fits && std::min(rows, cols) * doubles_ >= kernels().blas_size) {
    routine_ = complex ? blas.zgemm : blas.dgemm;
  }
}

void Gemm::multiply(Index m, Index n, Index k, Rows<const double*> a, Rows<const double*> b,
                    bool transposed, Rows<double*> c) const {
  const auto narrow = [](Index value) { return static_cast<int>(value); };
  const int rows = narrow(n), cols = narrow(m), depth = narrow(k);
  const int a_stride = narrow(a.stride / doubles_), b_stride = narrow(b.stride / doubles_);
  const int c_stride = narrow(c.stride / doubles_);
  constexpr double kOne[] = {1, 0}, kZero[] = {0, 0};
  // BLAS is column-major, so it is asked for C^T = B^T A^T.
  routine_(transposed ? "T" : "N", "N", &rows, &cols, &depth, kOne, b.data, &b_stride, a.data,
           &a_stride, kZero, c.data, &c_stride);
}

}  // namespace fpde
