#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>
#include <fpde/solver.hpp>
#include <limits>
#include <sstream>

#include "contraction.hpp"
#include "plan_file.hpp"

namespace fpde {
namespace {

using detail::AxisFields;
using detail::PlanFile;

/// Scattered points are evaluated this many at a time.
constexpr Index kBatch = 1 << 13;

void check_axis_count(const PlanFile& file, std::size_t count) {
  if (count != file.axes.size()) {
    throw std::invalid_argument("this solution takes " + std::to_string(file.axes.size()) +
                                " coordinates, not " + std::to_string(count));
  }
}

void check_inside(const AxisFields& axis, Index index, double x) {
  const double end = std::max(std::abs(axis.lower), std::abs(axis.upper));
  const double slack = 8 * (std::nextafter(end, HUGE_VAL) - end);  // an end computed with rounding
  if (x >= axis.lower - slack && x <= axis.upper + slack) return;
  std::ostringstream message;
  message.precision(std::numeric_limits<double>::max_digits10);
  message << x << " lies outside the domain: coordinate " << index << " must be in [" << axis.lower
          << ", " << axis.upper << "]";
  throw std::invalid_argument(message.str());
}

/// The (points, functions) values of one axis's first functions.
std::vector<double> table(const PlanFile& file, Index index, Index functions, Values x) {
  const AxisFields& axis = file.axes[index];
  if (x.data == nullptr) throw std::invalid_argument("coordinates must not be null");
  check_shape({x.size, axis.functions});
  for (Index p = 0; p < x.size; ++p) check_inside(axis, index, x.data[p]);
  std::vector<double> values(x.size * axis.functions);
  detail::tabulate(axis.lower, axis.pieces, axis.combination, axis.functions, x.data, x.size,
                   values.data());
  for (Index p = 1; functions < axis.functions && p < x.size; ++p) {
    const auto row = values.begin() + p * axis.functions;
    std::copy(row, row + functions, values.begin() + p * functions);
  }
  values.resize(x.size * functions);
  return values;
}

/// The number of points of a grid.
Index grid_size(const std::vector<Values>& coordinates) {
  std::vector<Index> shape;
  for (const Values& x : coordinates) {
    if (x.size == 0) return 0;
    shape.push_back(x.size);
  }
  check_shape(shape);
  return volume(shape);
}

}  // namespace

double Solution::operator()(const std::vector<double>& point) const {
  check_axis_count(*file_, point.size());
  double value = 0;
  at_points(point.data(), 1, &value);
  return value;
}

std::vector<double> Solution::grid(const std::vector<std::vector<double>>& coordinates,
                                   const Execution& execution) const {
  check_axis_count(*file_, coordinates.size());
  const std::vector<Values> views(coordinates.begin(), coordinates.end());
  std::vector<double> values(grid_size(views));
  grid(views, values.data(), execution);
  return values;
}

void Solution::grid(const std::vector<Values>& coordinates, double* values,
                    const Execution& execution) const {
  check_axis_count(*file_, coordinates.size());
  if (grid_size(coordinates) == 0) return;
  if (values == nullptr) throw std::invalid_argument("values must not be null");
  std::vector<std::vector<double>> tables(shape_.size());
  std::vector<MatrixView<double>> matrices;
  for (Index j = 0; j < count_of(shape_); ++j) {
    tables[j] = table(*file_, j, shape_[j], coordinates[j]);
    matrices.push_back({tables[j].data(), coordinates[j].size, shape_[j]});
  }
  mode_products(coefficients_.data(), shape_, matrices, values, execution);
}

void Solution::at_points(const double* points, Index count, double* values,
                         const Execution& execution) const {
  if (count < 0) throw std::invalid_argument("count must not be negative");
  if (count > 0 && (points == nullptr || values == nullptr)) {
    throw std::invalid_argument("points and values must not be null");
  }
  const Index axes = count_of(shape_);
  std::vector<std::vector<double>> tables(axes);
  std::vector<const double*> bases(axes);
  for (Index start = 0; start < count; start += kBatch) {
    std::vector<double> x(std::min(kBatch, count - start));
    for (Index j = 0; j < axes; ++j) {
      for (Index p = 0; p < count_of(x); ++p) x[p] = points[(start + p) * axes + j];
      tables[j] = table(*file_, j, shape_[j], x);
      bases[j] = tables[j].data();
    }
    contract_points(coefficients_.data(), shape_, bases, count_of(x), values + start, execution);
  }
}

double Solution::mass(double t) const {
  std::vector<MatrixView<double>> matrices;
  matrices.reserve(file_->axes.size());
  for (Index j = 0; j < count_of(shape_); ++j) {
    matrices.push_back({file_->axes[j].integrals, 1, shape_[j]});
  }
  std::vector<double> at_time;
  if (!file_->steady()) {
    at_time = table(*file_, 0, shape_[0], {&t, 1});
    matrices[0].data = at_time.data();
  }
  double total = 0;
  mode_products(coefficients_.data(), shape_, matrices, &total);
  return total;
}

}  // namespace fpde
