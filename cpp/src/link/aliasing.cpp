#include "aliasing.hpp"

#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>
#include <functional>
#include <numeric>

namespace fpde::detail {
namespace {

/// An element with fewer nodes shows no rate of decay,
constexpr Index kFewestNodes = 6;
/// and one with more would take too long.
constexpr Index kMostNodes = 256;
constexpr Index kRowsEach = 4;
/// A miss below this share of the largest sample is not worth a second solve.
constexpr double kNegligible = 1e-4;

using Vector = std::vector<double>;

/// Row k takes samples at rising nodes x to the coefficient of their orthonormal polynomial of
/// degree k. Each node is weighted by its share of (lower, upper).
std::vector<Vector> analysis(const double* x, Index count, double lower, double upper) {
  Vector z(count), roots(count);
  for (Index i = 0; i < count; ++i) {
    const double below = i == 0 ? lower : (x[i - 1] + x[i]) / 2;
    const double above = i == count - 1 ? upper : (x[i] + x[i + 1]) / 2;
    z[i] = ((x[i] - lower) - (upper - x[i])) / (upper - lower);
    roots[i] = std::sqrt((above - below) / (upper - lower));
  }
  std::vector<Vector> rows{roots};
  while (count_of(rows) < count) {  // Arnoldi's process, which orthogonalises twice
    Vector next(count);
    std::transform(z.begin(), z.end(), rows.back().begin(), next.begin(), std::multiplies<>());
    for (Index k = 0; k < 2 * count_of(rows); ++k) {
      const Vector& row = rows[k % count_of(rows)];
      const double share = std::inner_product(row.begin(), row.end(), next.begin(), 0.0);
      for (Index i = 0; i < count; ++i) next[i] -= share * row[i];
    }
    const double length =
        std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 0.0));
    for (double& entry : next) entry = length > 0 ? entry / length : 0;
    rows.push_back(std::move(next));
  }
  for (Vector& row : rows) {
    std::transform(row.begin(), row.end(), roots.begin(), row.begin(), std::multiplies<>());
  }
  return rows;
}

/// From four coefficients that lie `stride` apart. They are in pairs, since symmetry can empty one.
double extrapolated(const double* coefficients, Index stride) {
  const double middle = std::abs(coefficients[0]) + std::abs(coefficients[stride]);
  const double top = std::abs(coefficients[2 * stride]) + std::abs(coefficients[3 * stride]);
  const double decay = top < middle ? top / middle : 1;
  return top * decay * decay;
}

}  // namespace

Aliasing::Aliasing(const PlanFile& file) {
  if (file.tolerance == 0) return;
  for (const AxisFields& fields : file.axes) {
    Axis& axis = axes_.emplace_back();
    axis.nodes = fields.node_count;
    const double *x = fields.nodes, origin = fields.functions().origin;
    Index end = 0;
    for (const Piece& piece : fields.functions().pieces) {
      const Index first = end;
      while (end < axis.nodes && x[end] <= origin + piece.upper) ++end;
      const Index count = end - first;
      if (count < kFewestNodes || count > kMostNodes) continue;
      axis.elements.emplace_back(first, end);
      const auto rows = analysis(x + first, count, origin + piece.lower, origin + piece.upper);
      for (const Index degree : {count / 2 - 1, count / 2, count - 2, count - 1}) {
        axis.rows.resize(axis.rows.size() + axis.nodes);
        std::copy(rows[degree].begin(), rows[degree].end(), axis.rows.end() - axis.nodes + first);
      }
    }
  }
}

Vector Aliasing::raised(Values samples, const std::vector<const Axis*>& axes,
                        const Execution& execution) {
  double largest = 0;
  for (Index i = 0; i < samples.size; ++i) largest = std::max(largest, std::abs(samples.data[i]));
  Vector result;
  if (largest == 0) return result;
  Index before = 1;
  for (const Axis* axis : axes) {
    const Index elements = count_of(axis->elements), after = samples.size / before / axis->nodes;
    Vector coefficients(before * kRowsEach * elements * after);
    if (elements > 0) {
      mode_products(samples.data, {before, axis->nodes, after},
                    {{}, {axis->rows.data(), kRowsEach * elements, axis->nodes}, {}},
                    coefficients.data(), execution);
    }
    for (Index block = 0; block < before * elements; ++block) {
      const auto [first, end] = axis->elements[block % elements];
      for (Index k = 0; k < after; ++k) {
        const double miss = extrapolated(&coefficients[block * kRowsEach * after + k], after);
        if (!(miss > kNegligible * largest)) continue;
        if (result.empty()) result.assign(samples.data, samples.data + samples.size);
        double* line = &result[block / elements * axis->nodes * after + k];
        for (Index i = first; i < end; ++i) line[i * after] += miss;
      }
    }
    before *= axis->nodes;
  }
  return result;
}

Perturbed Aliasing::perturbed(const Data& data, const Execution& execution) const {
  Perturbed result{data, {}};
  const auto raise = [&](Values& samples, const auto& is_sampled) {
    std::vector<const Axis*> axes;
    for (Index j = 0; j < count_of(axes_); ++j) {
      if (is_sampled(j)) axes.push_back(&axes_[j]);
    }
    Vector changed = samples.size > 1 ? raised(samples, axes, execution) : Vector();
    if (!changed.empty()) samples = result.samples.emplace_back(std::move(changed));
  };
  raise(result.data.source, [](Index) { return true; });
  raise(result.data.initial, [](Index j) { return j > 0; });
  raise(result.data.initial_rate, [](Index j) { return j > 0; });
  for (EndData& end : result.data.ends) raise(end.samples, [&](Index j) { return j != end.axis; });
  for (PointSource& point : result.data.point_sources) {
    raise(point.rate, [](Index j) { return j == 0; });
  }
  return result;
}

}  // namespace fpde::detail
