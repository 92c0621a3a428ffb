#include <algorithm>
#include <cmath>
#include <fpde/mode_products.hpp>
#include <fpde/solution.hpp>
#include <new>
#include <numeric>

#include "axis/far_field.hpp"
#include "axis/scattered.hpp"
#include "expansion.hpp"
#include "solution_file.hpp"

namespace fpde {
namespace {

using detail::AxisFunctions;
using detail::Expansion;
using detail::ExpansionAxis;
using Matrix = std::vector<double>;

/// About the most terms of a sum of products that are held at once.
constexpr Index kBatchTerms = 1 << 20;

void check_axis_count(const Expansion& u, std::size_t count) {
  if (count != u.axes.size()) {
    throw std::invalid_argument("this solution takes " + std::to_string(u.axes.size()) +
                                " coordinates, not " + std::to_string(count));
  }
}

void check_coordinates(const Expansion& u, Index axis, Values x) {
  if (x.data == nullptr) throw std::invalid_argument("coordinates must not be null");
  for (Index p = 0; p < x.size; ++p) u.axes[axis].functions->check_inside(axis, x.data[p]);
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

Matrix table(const ExpansionAxis& axis, Values x) {
  return axis.narrowed(axis.functions->table(x.data, x.size));
}

Matrix product(const Matrix& left, const double* right, Index depth, Index columns,
               const Execution& execution) {
  const Index rows = count_of(left) / depth;
  check_shape({rows, columns});
  Matrix result(rows * columns);
  mode_products(right, {depth, columns}, {{left.data(), rows, depth}, {}}, result.data(),
                execution);
  return result;
}

/// The axis's table at x, times a matrix with a row for each of its functions.
Matrix interpolated(const ExpansionAxis& axis, Values x, const double* matrix, Index columns,
                    const Execution& execution) {
  if (!axis.functions->local)
    return product(table(axis, x), matrix, axis.size(), columns, execution);
  check_shape({x.size, columns});
  Matrix result(x.size * columns), window;
  for (Index p = 0; p < x.size; ++p) {
    const double* row = matrix + axis.functions->window(x.data[p], window) * columns;
    for (const double value : window) {
      for (Index i = 0; i < columns; ++i) result[p * columns + i] += value * *row++;
    }
  }
  return result;
}

/// For separated coefficients, the (size, terms) matrix of an axis.
const double* factor_of(const Expansion& u, Index axis) {
  const double* factor = u.coefficients->data();
  for (Index j = 0; j < axis; ++j) factor += u.axes[j].size() * u.terms;
  return factor;
}

/// The sum of the outer products of the columns of (any, terms) matrices.
void sum_of_products(std::vector<Matrix> factors, Index terms, double* values,
                     const Execution& execution) {
  const Index length = count_of(factors.back()) / terms;
  Matrix last(factors.back().size());
  for (Index i = 0; i < count_of(last); ++i)
    last[i % terms * length + i / terms] = factors.back()[i];
  factors.pop_back();
  Index lines = 1;
  for (const Matrix& factor : factors) lines *= count_of(factor) / terms;
  const Index batch = divide_up(kBatchTerms, std::max(terms, length));
  for (Index start = 0; start < lines; start += batch) {
    Matrix leading(std::min(batch, lines - start) * terms, 1.0);
    for (Index line = 0; line * terms < count_of(leading); ++line) {
      Index rest = start + line;
      for (auto factor = factors.rbegin(); factor != factors.rend(); ++factor) {
        const Index rows = count_of(*factor) / terms, first = rest % rows * terms;
        for (Index r = 0; r < terms; ++r) leading[line * terms + r] *= (*factor)[first + r];
        rest /= rows;
      }
    }
    const Matrix part = product(leading, last.data(), terms, length, execution);
    std::copy(part.begin(), part.end(), values + start * length);
  }
}

/// The offsets from its origin between which one axis is integrated.
struct Limits {
  Index axis = -1;
  double from = -HUGE_VAL, to = HUGE_VAL;
};

/// The coefficients times a matrix along each axis: the table at its `coordinates`, or where it has
/// none, the integrals of its functions.
void transform(const Expansion& u, const std::vector<Values>& coordinates, double* values,
               const Execution& execution, const Limits& limits = {}) {
  const Index axes = count_of(u.axes);
  std::vector<Index> shape = u.shape();
  std::vector<Matrix> matrices(axes);
  std::vector<MatrixView<double>> views(axes);
  const double* tensor = u.coefficients->data();
  for (Index j = 0; j < axes; ++j) {
    const ExpansionAxis& axis = u.axes[j];
    const Values x = coordinates[j];
    if (x.size == 0) {
      const Limits own = j == limits.axis ? limits : Limits{};
      matrices[j] = axis.narrowed(axis.functions->integrals(own.from, own.to));
      if (u.terms > 0) matrices[j] = product(matrices[j], factor_of(u, j), shape[j], u.terms, {});
    } else if (u.terms > 0) {
      matrices[j] = interpolated(axis, x, factor_of(u, j), u.terms, execution);
    } else if (axis.functions->local) {  // only the first axis, and without a table
      matrices[j] = interpolated(axis, x, tensor, volume(shape, 1, axes), execution);
      tensor = matrices[j].data();
      shape[j] = x.size;
      continue;
    } else {
      matrices[j] = table(axis, x);
    }
    views[j] = {matrices[j].data(), std::max<Index>(x.size, 1), shape[j]};
  }
  if (u.terms > 0) {
    sum_of_products(std::move(matrices), u.terms, values, execution);
  } else {
    mode_products(tensor, shape, views, values, execution);
  }
}

/// The mass beyond the cut-offs of an axis's infinite ends.
double beyond_cut_off(const Expansion& u, const std::vector<Values>& coordinates, Index axis) {
  const AxisFunctions& functions = *u.axes[axis].functions;
  std::vector<detail::Decades> ends;
  for (const int side : {0, 1}) {
    if (!std::isinf(side == 0 ? functions.lower : functions.upper)) continue;
    const Matrix edges = detail::decade_edges(functions.pieces, side);
    Matrix held(edges.size() - 1);
    for (std::size_t k = 0; k < held.size(); ++k) {
      const auto [from, to] = std::minmax(edges[k], edges[k + 1]);
      transform(u, coordinates, &held[k], {}, {axis, from, to});
    }
    ends.push_back({edges, std::move(held)});
  }
  const Matrix rests = detail::beyond_cut_offs(ends);
  return std::accumulate(rests.begin(), rests.end(), 0.0);
}

Index coefficient_count(const Expansion& u) {
  if (u.terms > 0 && !detail::has_room_for(u.shape())) throw std::bad_alloc();
  return volume(u.shape());
}

}  // namespace

Field::Field(std::shared_ptr<const Expansion> expansion) : expansion_(std::move(expansion)) {}

int Field::axes() const { return static_cast<int>(expansion_->axes.size()); }

bool Field::steady() const { return expansion_->steady; }

double Field::lower(int axis) const {
  return expansion_->axes[detail::checked_axis(axis, axes())].functions->lower;
}

double Field::upper(int axis) const {
  return expansion_->axes[detail::checked_axis(axis, axes())].functions->upper;
}

double Field::operator()(const std::vector<double>& point) const {
  check_axis_count(*expansion_, point.size());
  double value = 0;
  at_points(point.data(), 1, &value);
  return value;
}

std::vector<double> Field::grid(const std::vector<std::vector<double>>& coordinates,
                                const Execution& execution) const {
  check_axis_count(*expansion_, coordinates.size());
  const std::vector<Values> views(coordinates.begin(), coordinates.end());
  std::vector<double> values(grid_size(views));
  grid(views, values.data(), execution);
  return values;
}

void Field::grid(const std::vector<Values>& coordinates, double* values,
                 const Execution& execution) const {
  check_axis_count(*expansion_, coordinates.size());
  if (grid_size(coordinates) == 0) return;
  if (values == nullptr) throw std::invalid_argument("values must not be null");
  for (Index j = 0; j < axes(); ++j) check_coordinates(*expansion_, j, coordinates[j]);
  transform(*expansion_, coordinates, values, execution);
}

void Field::at_points(const double* points, Index count, double* values,
                      const Execution& execution) const {
  if (count < 0) throw std::invalid_argument("count must not be negative");
  if (count == 0) return;
  if (points == nullptr || values == nullptr) {
    throw std::invalid_argument("points and values must not be null");
  }
  const Expansion& u = *expansion_;
  if (u.axes[0].functions->records) {  // which has no cells
    std::vector<Values> point(axes());
    for (Index p = 0; p < count; ++p) {
      for (Index j = 0; j < axes(); ++j) point[j] = {points + p * axes() + j, 1};
      grid(point, values + p, execution);
    }
    return;
  }
  std::vector<detail::AxisCells> cells;
  cells.reserve(u.axes.size());
  detail::Scattered scattered{{}, {}, count};
  for (Index j = 0; j < axes(); ++j) {
    const AxisFunctions& f = *u.axes[j].functions;
    const detail::Coordinates x{points + j, axes()};
    for (Index p = 0; p < count; ++p) f.check_inside(j, x[p]);
    scattered.axes.push_back(&cells.emplace_back(f.origin, f.pieces, f.combination.data(), f.size,
                                                 f.local, u.axes[j].used));
    scattered.coordinates.push_back(x);
  }
  if (u.terms == 0) {
    detail::tensor_at(u.coefficients->data(), scattered, values, execution);
    return;
  }
  std::vector<const double*> factors(axes());
  for (Index j = 0; j < axes(); ++j) factors[j] = factor_of(u, j);
  detail::products_at(factors, u.terms, scattered, values, execution);
}

Solution::Solution(Expansion expansion)
    : Field(std::make_shared<const Expansion>(std::move(expansion))) {}

Solution Solution::load(const std::string& path) {
  try {
    return Solution(detail::read_solution(path));
  } catch (const FileError& error) {
    throw FileError("cannot load the solution '" + path + "': " + error.what());
  }
}

void Solution::save(const std::string& path) const {
  try {
    detail::write_solution(*expansion_, path);
  } catch (const FileError& error) {
    throw FileError("cannot save the solution '" + path + "': " + error.what());
  }
}

Field Solution::derivative(int axis) const {
  const Index j = detail::checked_space_axis(axis, axes(), steady());
  auto slopes = std::make_shared<Expansion>(*expansion_);
  slopes->axes[j].functions = std::make_shared<AxisFunctions>(slopes->axes[j].functions->slopes());
  return Field(std::move(slopes));
}

Field Solution::flux(int axis) const {
  const Index j = detail::checked_space_axis(axis, axes(), steady());
  if (expansion_->axes[j].own_flux) return Field(expansion_->axes[j].own_flux);
  if (!expansion_->axes[j].fluxes) {
    throw std::invalid_argument("this solution has no flux along axis " + std::to_string(axis) +
                                ": either its plan or file is of version 1 and must be written "
                                "again, or its terms, such as fractional advection, define none");
  }
  auto flux = std::make_shared<Expansion>(*expansion_);
  for (ExpansionAxis& other : flux->axes) {
    if (other.weighted) other.functions = other.weighted;
  }
  flux->axes[j].functions = flux->axes[j].fluxes;
  return Field(std::move(flux));
}

double Solution::mass(double t) const {
  std::vector<Values> coordinates(axes());
  if (!steady()) check_coordinates(*expansion_, 0, coordinates[0] = {&t, 1});
  double total = 0;
  transform(*expansion_, coordinates, &total, {});
  for (Index j = 0; j < axes(); ++j) total += beyond_cut_off(*expansion_, coordinates, j);
  return total;
}

std::vector<Index> Solution::shape() const { return expansion_->shape(); }

std::vector<double> Solution::coefficients() const {
  std::vector<double> values(coefficient_count(*expansion_));
  coefficients(values.data(), count_of(values));
  return values;
}

void Solution::coefficients(double* values, Index count) const {
  const Expansion& u = *expansion_;
  check_shape(u.shape());
  if (values == nullptr || count != volume(u.shape())) {
    throw std::invalid_argument("values must have room for just the " +
                                std::to_string(volume(u.shape())) + " coefficients, not for " +
                                std::to_string(values == nullptr ? 0 : count));
  }
  if (u.terms == 0) {
    std::copy_n(u.coefficients->data(), count, values);
    return;
  }
  std::vector<Matrix> factors(axes());
  for (Index j = 0; j < axes(); ++j) factors[j].assign(factor_of(u, j), factor_of(u, j + 1));
  sum_of_products(std::move(factors), u.terms, values, {});
}

double Solution::backward_error() const { return expansion_->backward_error; }

const std::string& Solution::warning() const { return expansion_->warning; }

double Solution::error_estimate() const { return expansion_->error_estimate; }

}  // namespace fpde
