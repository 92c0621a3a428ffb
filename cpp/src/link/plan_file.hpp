// The fields of a plan file. docs/files.md gives the layout, and _io/plan.py writes it.
#pragma once

#include <fpde/plan.hpp>
#include <vector>

#include "envelope.hpp"
#include "expansion.hpp"
#include "kronecker/judgement.hpp"

namespace fpde::detail {

/// A matrix with a column for each function of an axis. Its first rows give values at measured
/// points, and each of the rest how much an element's highest polynomial changes those.
struct Gauge {
  Index points = 0, rows = 0;
  const double* matrix = nullptr;
};

struct AxisFields {
  /// Its functions are the unknowns', then the lifts that carry prescribed values. It uses the
  /// unknowns' alone.
  ExpansionAxis expansion;
  Index unknowns = 0;
  Index node_count = 0;
  const double* nodes = nullptr;
  /// From samples: to a load; to a load of values of u, which a capacity weighs; and to the
  /// coefficients of all functions, if another axis has a lift.
  const double* projection = nullptr;
  const double* value_projection = nullptr;
  const double* interpolation = nullptr;
  const double* stiffness = nullptr;
  const double* mass = nullptr;
  const double* inverse_mass = nullptr;
  Factor factor;
  /// In space: the test functions, and the weight of the mass matrix if that is not 1.
  std::shared_ptr<const AxisFunctions> tests, weight;
  Gauge gauge;

  [[nodiscard]] const AxisFunctions& functions() const { return *expansion.functions; }
};

/// Data on a face add `load` along `axis`, times `projected` along the others, to the right-hand
/// side. If `place` is not negative, they also fix the coefficients with that index along `axis`.
struct FaceFields {
  Index axis = 0;
  Index side = 0;
  const double* load = nullptr;
  Index place = -1;
  /// The problem's own data; null if they are zero.
  const double* projected = nullptr;
  /// For an end with a place: their coefficients, of all functions of the other axes.
  const double* coefficients = nullptr;
};

/// Every pointer leads into `words`, and has been checked to have its full extent there.
struct PlanFile {
  /// Throws FileError if the fields do not fit together.
  explicit PlanFile(Words contents);
  PlanFile(const PlanFile&) = delete;
  PlanFile& operator=(const PlanFile&) = delete;

  [[nodiscard]] bool steady() const { return starts.empty(); }
  /// One size for each axis but `skipped`.
  [[nodiscard]] std::vector<Index> shape(Index AxisFields::* size, Index skipped = -1) const;
  [[nodiscard]] std::vector<Index> function_shape(Index skipped = -1) const;

  Words words;
  /// Version 1 has only the ends whose data are not zero, and nothing to take new data for them.
  bool is_first_version;
  double shift = 0;
  Expectations expected;
  std::vector<AxisFields> axes;
  /// The projection of the problem's own source; null if that is zero.
  const double* source = nullptr;
  /// None if steady; else the initial value and, for a time order above 1, the initial rate.
  std::vector<FaceFields> starts;
  std::vector<FaceFields> ends;
  /// What the bases were chosen to meet. If the user chose them it is 0, and there are no gauges.
  double tolerance = 0;
};

}  // namespace fpde::detail
