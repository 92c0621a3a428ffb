// What quadrature may miss in a program's samples, such as the place of a jump between two nodes.
//
// A Gauss rule of n nodes takes a polynomial of degree 2 n for a constant. On each element, the
// size of that polynomial is extrapolated from the samples' own of degrees n / 2 and n.
#pragma once

#include <fpde/solver.hpp>
#include <list>
#include <vector>

#include "plan_file.hpp"

namespace fpde::detail {

/// Data with the samples that they point to.
struct Perturbed {
  Data data;
  /// Empty if nothing was changed.
  std::list<std::vector<double>> samples;
};

class Aliasing {
 public:
  explicit Aliasing(const PlanFile& file);

  /// The data, which must have passed a solve, raised on each element by what may be missed there.
  [[nodiscard]] Perturbed perturbed(const Data& data, const Execution& execution) const;

 private:
  struct Axis {
    Index nodes = 0;
    /// The first node of each element, and the one after its last.
    std::vector<std::pair<Index, Index>> elements;
    /// Row-major. Four rows for each element take samples to two middle and two top coefficients.
    std::vector<double> rows;
  };

  /// For samples on these axes. Empty if nothing that matters may be missed.
  [[nodiscard]] static std::vector<double> raised(Values samples,
                                                  const std::vector<const Axis*>& axes,
                                                  const Execution& execution);

  std::vector<Axis> axes_;
};

}  // namespace fpde::detail
