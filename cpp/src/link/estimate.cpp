#include "estimate.hpp"

#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>
#include <fpde/solver.hpp>
#include <functional>
#include <sstream>

namespace fpde::detail {
namespace {

/// The estimate may be 15 times the error. Python would solve again to tell; the library cannot.
constexpr double kAlarmingTolerances = 30;
/// A solve fails if its estimate is above this.
constexpr double kLargestError = 1e-3;

/// The largest |u| at the measured points, and the largest effect there of one top mode.
struct Sizes {
  double peak = 0, top = 0;
};

/// `values` has a row of each axis's gauge along that axis. Entries that are top modes along two
/// axes at once say nothing.
Sizes sizes_in(const PlanFile& file, const std::vector<double>& values) {
  const Gauge& last = file.axes.back().gauge;
  const auto largest = [](const double* first, const double* end) {
    double size = 0;
    for (; first != end; ++first) size = std::max(size, std::abs(*first));
    return size;
  };
  Sizes sizes;
  for (Index line = 0; line * last.rows < count_of(values); ++line) {
    Index top_axes = 0;
    for (Index j = count_of(file.axes) - 2, rest = line; j >= 0; --j) {
      const Gauge& gauge = file.axes[j].gauge;
      top_axes += rest % gauge.rows >= gauge.points ? 1 : 0;
      rest /= gauge.rows;
    }
    if (top_axes > 1) continue;
    const double *first = &values[line * last.rows], *tops = first + last.points;
    double& size = top_axes == 0 ? sizes.peak : sizes.top;
    size = std::max(size, largest(first, tops));
    if (top_axes == 0) sizes.top = std::max(sizes.top, largest(tops, first + last.rows));
  }
  return sizes;
}

std::vector<double> gauged(const PlanFile& file, const Expansion& u, const Execution& execution) {
  std::vector<std::vector<double>> matrices(u.axes.size());
  std::vector<MatrixView<double>> views;
  Index count = 1;
  for (Index j = 0; j < count_of(u.axes); ++j) {
    const Gauge& gauge = file.axes[j].gauge;
    const Index entries = gauge.rows * file.axes[j].functions().size;
    matrices[j] = u.axes[j].narrowed({gauge.matrix, gauge.matrix + entries});
    views.push_back({matrices[j].data(), gauge.rows, u.axes[j].size()});
    count *= gauge.rows;
  }
  std::vector<double> values(count);
  mode_products(u.coefficients->data(), u.shape(), views, values.data(), execution);
  return values;
}

}  // namespace

void estimate_error(const PlanFile& file, Expansion& u, const std::optional<Expansion>& perturbed,
                    const Execution& execution) {
  const std::vector<double> values = gauged(file, u, execution);
  const Sizes sizes = sizes_in(file, values);
  double error = sizes.top;
  if (perturbed) {
    std::vector<double> change = gauged(file, *perturbed, execution);
    std::transform(change.begin(), change.end(), values.begin(), change.begin(), std::minus<>());
    error = std::max(error, sizes_in(file, change).peak);
  }
  u.error_estimate = error == 0 ? 0 : error / sizes.peak;
  if (u.error_estimate <= kAlarmingTolerances * file.tolerance) return;
  std::ostringstream message;
  message.precision(1);
  message << "this plan's bases, which were chosen for its own problem, cannot resolve these data: "
          << "the estimated error is " << u.error_estimate << ", not " << file.tolerance
          << ". Export a problem with data like these, and with breaks where they jump or have "
          << "points";
  if (u.error_estimate > kLargestError) throw AccuracyError(message.str());
  if (u.warning.empty()) u.warning = message.str();
}

}  // namespace fpde::detail
