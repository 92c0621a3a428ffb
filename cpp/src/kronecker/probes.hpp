// The residual of a Kronecker sum K u = f, estimated from one pass over f and one over u.
//
// For a random rank-one tensor w with unit variance, the mean of (w . r)^2 is |r|^2. With
// r = f - K u, w . r = w . f - (K^T w) . u, and K^T w is a short sum of rank-one tensors.
#pragma once

#include <array>
#include <vector>

#include "products/contraction.hpp"

namespace fpde {

/// Row-major square matrices S and M that the caller keeps alive.
struct Pencil {
  Index size = 0;
  const double* stiffness = nullptr;
  const double* mass = nullptr;
};

/// Inner products with the probes, then the sum of squares. Those of the parts of a distributed
/// tensor add up to those of the whole.
using Sums = std::array<double, kProbeLanes + 1>;

/// What a tensor is, and so what it is probed with.
enum class Probed : unsigned char {
  /// w . f for the plain probes, then for the equilibrated ones, which weigh all rows equally.
  kLoad,
  /// w . (M_0 x M_1 x ...) u, then w . K u without the shift, for the plain probes.
  kSolution,
  /// The same for the equilibrated probes.
  kEquilibratedSolution
};

class Probes {
 public:
  Probes(std::vector<Pencil> pencils, double shift);

  /// Over a dense block of this `extent`, whose first entry has the indices `start`.
  [[nodiscard]] Sums sums(Probed what, const double* block, const std::vector<Index>& start,
                          const std::vector<Index>& extent, const Execution& execution) const;

  /// |f - K u| / (|K| |u| + |f|), with |K| summed over the terms of K.
  [[nodiscard]] double backward_error(const Sums& load, const Sums& solution) const;
  /// |f - K u| / |f|.
  [[nodiscard]] double relative_residual(const Sums& load, const Sums& solution) const;
  /// The same with all rows weighed equally, from the sums of `kEquilibratedSolution`.
  [[nodiscard]] double equilibrated_residual(const Sums& load, const Sums& solution) const;

 private:
  using Weights = std::vector<std::vector<double>>;

  [[nodiscard]] Weights solution_weights(Index first_lane) const;
  [[nodiscard]] double residual(const double* load, const Sums& solution) const;

  std::vector<Pencil> pencils_;
  double shift_;
  double norm_;
  Weights load_weights_, solution_weights_;
};

}  // namespace fpde
