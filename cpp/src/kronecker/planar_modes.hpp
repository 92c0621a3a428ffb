// Turns the modes of several diagonalised axes into independent real and complex numbers.
//
// A block [a, b; -b, a] acts on its entries (p, q) as a - ib does on p + iq. With such blocks on
// two axes, four real entries are two complex ones, P and Q, and the butterfly (P + iQ, P - iQ)
// separates those: the eigenvalues of the second block add to the first's as a - ib and a + ib.
#pragma once

#include <vector>

#include "kronecker/form.hpp"
#include "products/axis_matrix.hpp"

namespace fpde {

/// The eigenvalue that a diagonalised block has on p + iq, or on its one entry.
inline Complex eigenvalue(const Block& block) { return {block.first.re, block.entries[2]}; }

/// Reorders the modes of each axis as all p, all q, then the real ones. Real and imaginary parts
/// then lie in separate runs, which vector instructions can work along.
class PlanarModes {
 public:
  /// `length` numbers, whose real parts start at `re`. Real numbers have `im` = kReal.
  struct Run {
    Index re, im, length;
    /// The axis whose blocks made the numbers complex.
    Index axis;
  };
  static constexpr Index kReal = -1;

  explicit PlanarModes(const std::vector<Form>& forms);

  /// Reorders the rows of to_modal, or the columns of from_modal, into `storage`.
  Matrix reordered(Index axis, const Matrix& matrix, bool rows, std::vector<double>& storage) const;

  /// Applies the butterflies to `count` consecutive blocks of size(), or undoes them.
  void butterflies(double* blocks, Index count, bool inverse) const;

  [[nodiscard]] Index size() const { return volume(shape_); }
  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }
  /// The sum of eigenvalues for the number whose real part is at each offset.
  [[nodiscard]] const double* sums_re() const { return sums_re_.data(); }
  [[nodiscard]] const double* sums_im() const { return sums_im_.data(); }

 private:
  void find_runs(Index axis, Index offset);

  std::vector<Index> shape_, pairs_;
  /// For each axis, the original place of each mode.
  std::vector<std::vector<Index>> orders_;
  std::vector<Run> runs_;
  std::vector<double> sums_re_{0}, sums_im_{0};
};

}  // namespace fpde
