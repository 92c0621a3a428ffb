// The quasi-triangular matrix T of one axis.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "runtime/buffer.hpp"

namespace fpde {

struct Form {
  /// Copies `scale` times the row-major matrix. Throws unless it is quasi-upper-triangular.
  Form(const double* matrix, Index size, double scale);

  [[nodiscard]] double at(Index row, Index col) const { return entries[row * size + col]; }

  /// Whether there is nothing but blocks [a] and [a, b; -b, a] on the diagonal.
  [[nodiscard]] bool is_diagonalised() const;

  Index size;
  std::vector<double> entries;
  std::vector<Block> blocks;
  /// Whether any entry lies outside the diagonal blocks.
  bool coupled = false;
};

/// Throws SingularError if the shift and one eigenvalue of each form sum to zero within rounding.
/// `rounding` holds, for each form, the absolute uncertainty of its eigenvalues.
void require_nonsingular(const std::vector<Form>& forms,
                         const std::vector<std::vector<double>>& rounding, double shift);

}  // namespace fpde
