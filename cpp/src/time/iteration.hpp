// The vector work of Newton's method in a step: sizes of corrections, and their acceleration.
#pragma once

#include <fpde/common.hpp>
#include <vector>

#include "runtime/buffer.hpp"

namespace fpde {

/// What the entries of a (species, stages, nodes) tensor are relative to.
struct Scales {
  const double* values;  // (species, nodes), or else one for each species
  bool is_by_node;
  Index species, stages, nodes;
};

/// The largest size of so many values. It is NaN if any of them is not finite.
double peak(const double* values, Index count);
/// The same over its scales, for each of the (species, stages).
void relative_peaks(const double* x, const Scales& scales, double* peaks);

/// Anderson's acceleration of an iteration x <- x + change(x). On a linear one, it is GMRES.
class Anderson {
 public:
  /// Storage is kept, since touching new memory costs more than the arithmetic.
  void restart(Index size);
  [[nodiscard]] Index size() const { return size_; }

  /// Writes the combination of the latest x + change whose change is least, in these units.
  /// Returns the length of this change.
  double next(const double* x, const double* change, const Scales& units, double* combined);

 private:
  /// Keeps the differences from the last call, and gives each difference's share; or none.
  std::vector<double> shares(const double* result, const double* change, double length);

  Index size_ = 0, most_ = 0, count_ = 0;
  bool has_last_ = false;
  /// The differences of the changes and of the results, a row for each.
  Buffer changes_, results_;
  Buffer change_, last_change_, last_result_;
  /// Of the changes' differences: their lengths, and their products once they have unit length.
  std::vector<double> lengths_, gram_, overlaps_;
};

}  // namespace fpde
