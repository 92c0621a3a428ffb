#include <pybind11/stl.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "axis/far_field.hpp"
#include "axis/scattered.hpp"
#include "calls.hpp"
#include "runtime/buffer.hpp"

namespace {

using fpde::Index;
using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

Doubles jacobi(double alpha, double beta, py::ssize_t count, const Doubles& z) {
  Doubles table({z.size(), count});
  for (py::ssize_t p = 0; p < z.size(); ++p) {
    fpde::detail::jacobi(alpha, beta, count, z.data()[p], table.mutable_data() + p * count);
  }
  return table;
}

/// A `combination` of one axis is the diagonal of that matrix, and may leave the last pieces out.
std::vector<fpde::detail::Piece> pieces_of(const Doubles& piece_rows, const Doubles& combination) {
  if (piece_rows.ndim() != 2 || piece_rows.shape(0) == 0 || piece_rows.shape(1) != 8) {
    throw std::invalid_argument("there must be pieces, each of 8 numbers");
  }
  std::vector<fpde::detail::Piece> pieces;
  auto rows_left = static_cast<double>(combination.ndim() == 1 ? std::numeric_limits<int>::max()
                                                               : combination.shape(0));
  for (py::ssize_t k = 0; k < piece_rows.shape(0); ++k) {
    const double* row = piece_rows.data(k);
    if (!(row[3] >= 0 && row[3] <= rows_left)) {
      throw std::invalid_argument("combination needs one row for each function of each piece");
    }
    rows_left -= row[3];
    pieces.push_back({row[0], row[1], row[2] != 0, static_cast<std::int64_t>(row[3]), row[4],
                      row[5], row[6], row[7]});
  }
  return pieces;
}

Doubles tabulate(double origin, const Doubles& piece_rows, const Doubles& combination,
                 const Doubles& x) {
  if (combination.ndim() != 2) throw std::invalid_argument("combination must be a matrix");
  const std::vector<fpde::detail::Piece> pieces = pieces_of(piece_rows, combination);
  Doubles table({x.size(), combination.shape(1)});
  double* values = table.mutable_data();
  run_released([&] {
    fpde::detail::tabulate(origin, pieces, combination.data(), combination.shape(1), x.data(),
                           x.size(), values);
  });
  return table;
}

std::vector<double> decade_edges(const Doubles& piece_rows, int side) {
  return fpde::detail::decade_edges(pieces_of(piece_rows, Doubles(0)), side);
}

/// For each end, its edges and a (decades, points) table. The result is (ends, points).
Doubles beyond_cut_offs(const std::vector<std::vector<double>>& edges,
                        const std::vector<Doubles>& held) {
  const Index count = fpde::count_of(edges), points = held.at(0).shape(1);
  std::vector<fpde::detail::Decades> ends;
  for (Index side = 0; side < count; ++side) {
    if (edges[side].size() < 4) throw py::value_error("each end needs three decades");
    require_shape(held.at(side), {fpde::count_of(edges[side]) - 1, points});
    ends.push_back({edges[side], std::vector<double>(edges[side].size() - 1)});
  }
  Doubles rests({count, points});
  for (Index p = 0; p < points; ++p) {
    for (Index side = 0; side < count; ++side) {
      std::vector<double>& own = ends[side].held;
      for (Index k = 0; k < fpde::count_of(own); ++k) own[k] = *held[side].data(k, p);
    }
    const std::vector<double> found = fpde::detail::beyond_cut_offs(ends);
    for (Index side = 0; side < count; ++side) *rests.mutable_data(side, p) = found[side];
  }
  return rests;
}

/// AxisCells with the array that they point into.
struct HeldCells {
  HeldCells(double origin, const Doubles& piece_rows, Doubles given)
      : combination(std::move(given)),
        cells(origin, pieces_of(piece_rows, combination), combination.data(),
              combination.shape(combination.ndim() == 1 ? 0 : 1), combination.ndim() == 1) {}

  Doubles combination;
  fpde::detail::AxisCells cells;
};

using Axes = std::vector<const HeldCells*>;

/// A coordinate of size 1 serves all the points.
fpde::detail::Scattered scattered(const Axes& axes, const std::vector<Doubles>& coordinates) {
  if (axes.empty() || axes.size() != coordinates.size()) {
    throw py::value_error("each axis needs its coordinates");
  }
  fpde::detail::Scattered points{{}, {}, 1};
  for (std::size_t j = 0; j < axes.size(); ++j) {
    const Index size = coordinates[j].size();
    if (axes[j] == nullptr || (size != 1 && points.count != 1 && size != points.count)) {
      throw py::value_error("each axis needs its functions, and one coordinate for each point");
    }
    if (size != 1) points.count = size;
    points.axes.push_back(&axes[j]->cells);
    points.coordinates.push_back({coordinates[j].data(), size == 1 ? 0 : 1});
  }
  return points;
}

Doubles tensor_at(const Doubles& tensor, const Axes& axes, const std::vector<Doubles>& coordinates,
                  int threads) {
  const fpde::detail::Scattered points = scattered(axes, coordinates);
  std::vector<Index> shape(axes.size());
  for (std::size_t j = 0; j < axes.size(); ++j) shape[j] = axes[j]->cells.size();
  require_shape(tensor, shape);
  Doubles result(points.count);
  double* values = result.mutable_data();
  run_released(threads, [&](const fpde::Execution& execution) {
    fpde::detail::tensor_at(tensor.data(), points, values, execution);
  });
  return result;
}

Doubles products_at(const std::vector<Doubles>& factors, const Axes& axes,
                    const std::vector<Doubles>& coordinates, int threads) {
  const fpde::detail::Scattered points = scattered(axes, coordinates);
  const Index terms = factors.at(0).shape(1);
  if (terms == 0) throw py::value_error("there must be a term");
  std::vector<const double*> matrices(axes.size());
  for (std::size_t j = 0; j < axes.size(); ++j) {
    require_shape(factors.at(j), {axes[j]->cells.size(), terms});
    matrices[j] = factors[j].data();
  }
  Doubles result(points.count);
  double* values = result.mutable_data();
  run_released(threads, [&](const fpde::Execution& execution) {
    fpde::detail::products_at(matrices, terms, points, values, execution);
  });
  return result;
}

void bind_functions(py::module_& module) {
  module.def("jacobi", &jacobi);
  module.def("tabulate", &tabulate);
  module.def("decade_edges", &decade_edges);
  module.def("beyond_cut_offs", &beyond_cut_offs);
  py::class_<HeldCells>(module, "AxisCells").def(py::init<double, const Doubles&, Doubles>());
  module.def("tensor_at", &tensor_at);
  module.def("products_at", &products_at);
}

const Bindings kBindings(bind_functions);

}  // namespace
