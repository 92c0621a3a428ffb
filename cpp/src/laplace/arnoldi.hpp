// Rational Arnoldi: a pencil (S, M) reduced to the few vectors that one load needs.
#pragma once

#include <complex>
#include <fpde/common.hpp>
#include <functional>
#include <vector>

namespace fpde::detail {

/// Writes the image of its first argument to its second.
using LinearMap = std::function<void(const double*, double*)>;

/// The product with a row-major square matrix, at no cost for its zeros.
LinearMap sparse_product(const double* matrix, Index size);

/// The solve with LAPACK's LU factors, in its layout and with pivots that count from 0. They are
/// those of the `kept` rows and columns of a matrix of order `size`; other unknowns are zero. The
/// factors are borrowed.
LinearMap factored_solve(const double* factors, std::vector<Index> pivots, std::vector<Index> kept,
                         Index size);

/// Vectors v_k that are orthonormal under M, with solve_k(M v_k) = sum over i of H[i, k] v_i.
class Arnoldi {
 public:
  /// Step k takes the solve k modulo their number.
  Arnoldi(LinearMap mass, std::vector<LinearMap> solves, const double* first, Index size);

  /// Takes steps until there are so many, or the vectors span an invariant space.
  void extend(Index steps);

  [[nodiscard]] Index steps() const { return steps_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool is_complete() const { return is_complete_; }
  /// One more than the steps, row after row.
  [[nodiscard]] const double* vectors() const { return vectors_.data(); }

  /// H[i, k], for k below the steps.
  [[nodiscard]] double entry(Index i, Index k) const { return hessenberg_[i * capacity_ + k]; }

  /// For each node, the coefficients of (S + node M)^-1 (S + shifts[0] M) first, as a row-major
  /// (steps + 1, count) table. `shifts` has that of each solve.
  void solve(const double* shifts, const std::complex<double>* nodes, Index count,
             std::complex<double>* coefficients) const;

 private:
  void reserve(Index capacity);
  double append(double* overlaps);

  LinearMap mass_;
  std::vector<LinearMap> solves_;
  Index size_, steps_ = -1, capacity_ = 0;
  bool is_complete_ = false;
  double first_norm_ = 0;
  std::vector<double> vectors_;     // (capacity, size)
  std::vector<double> images_;      // (size, capacity): M times each vector, as a column
  std::vector<double> hessenberg_;  // (capacity, capacity)
  std::vector<double> last_image_;
};

}  // namespace fpde::detail
