// The fast path: every axis but the first is diagonalised.
#pragma once

#include <optional>
#include <vector>

#include "kronecker/planar_modes.hpp"
#include "products/sweep.hpp"

namespace fpde {

/// The axes are taken as (first, middle..., trailing...), and the passes over memory are
///
///     trailing L and butterflies;  middle L;  first L, substitution and first R, fused;
///     middle R;  butterflies and trailing R.
///
/// In the central pass each fibre along the first axis is a small triangular system of its own,
/// with the other axes' eigenvalues as its shift.
class DiagonalSolver {
 public:
  static bool suits(const std::vector<Form>& forms);

  DiagonalSolver(const std::vector<Matrix>& to_modal, std::vector<Form> forms,
                 const std::vector<Matrix>& from_modal, double shift);

  void solve(const double* f, double* u, const Execution& execution) const;

 private:
  /// The transforms of one direction.
  struct Transforms {
    Group first;
    Sweep middle;
    Pass trailing;
  };
  struct Cell;

  [[nodiscard]] Transforms prepare(std::vector<Matrix> matrices, bool to_modal) const;
  void cut_runs();
  [[nodiscard]] Cell cell(Index tile) const;
  void solve_cell(const Cell& cell, double* values, Lookahead& lookahead) const;
  void substitute(Fibres fibres, Lookahead& lookahead) const;

  std::vector<Form> forms_;
  double shift_;
  /// The first trailing axis.
  Index trailing_;
  PlanarModes modes_;
  /// Doubles after the first axis.
  Index inner_;
  Transforms to_modal_, from_modal_;
  /// The trailing modes' runs, cut to the width of a tile.
  std::vector<PlanarModes::Run> pieces_;
};

}  // namespace fpde
