// The fields of a plan file. docs/linking.md gives the layout, and _export.py writes it.
#pragma once

#include <fpde/plan.hpp>
#include <vector>

#include "axis_functions.hpp"
#include "envelope.hpp"

namespace fpde::detail {

struct AxisFields {
  Index unknowns = 0;
  /// The unknowns' functions, then the lifts that carry prescribed values.
  Index functions = 0;
  Index node_count = 0;
  double lower = 0;
  double upper = 0;
  const double* nodes = nullptr;
  const double* projection = nullptr;
  const double* stiffness = nullptr;
  const double* mass = nullptr;
  const double* inverse_mass = nullptr;
  Factor factor;
  const double* load_probes = nullptr;
  const double* solution_probes = nullptr;
  std::vector<Piece> pieces;
  const double* combination = nullptr;
  const double* integrals = nullptr;
};

/// Data on a face add `load` along `axis`, times `projected` along the others, to the right-hand
/// side. If `place` is not negative, they also fix the coefficients with that index along `axis`.
struct FaceFields {
  Index axis = 0;
  const double* load = nullptr;
  Index place = -1;
  /// Null for a start that is zero.
  const double* projected = nullptr;
  /// For a boundary with a place: those coefficients.
  const double* lifted = nullptr;
  /// The same without the rate's lift, if there is one.
  const double* lifted_without_rate = nullptr;
};

/// Every pointer leads into `words`, and has been checked to have its full extent there.
struct PlanFile {
  /// Throws FileError if the fields do not fit together.
  explicit PlanFile(Words contents);
  PlanFile(const PlanFile&) = delete;
  PlanFile& operator=(const PlanFile&) = delete;

  [[nodiscard]] bool steady() const { return starts.empty(); }
  /// Whether the last function in time is a lift for the initial rate.
  [[nodiscard]] bool has_rate_lift() const { return starts.size() == 2 && starts[1].place >= 0; }

  /// One size for each axis.
  [[nodiscard]] std::vector<Index> shape(Index AxisFields::* size) const;

  Words words;
  double shift = 0;
  double norm = 0;
  std::vector<AxisFields> axes;
  /// The projection of the problem's own source; null if that is zero.
  const double* source = nullptr;
  /// None if steady; else the initial value and, for a time order above 1, the initial rate.
  std::vector<FaceFields> starts;
  std::vector<FaceFields> boundaries;
};

}  // namespace fpde::detail
