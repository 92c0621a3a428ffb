#include "time/skyline.hpp"

#include <pybind11/complex.h>

#include "calls.hpp"

namespace {

using fpde::Index;
using fpde::Skyline;

Skyline make(const Array<Index>& rows, const Array<Index>& columns, Index size) {
  require_shape(columns, {rows.size()});
  return {rows.data(), columns.data(), rows.size(), size};
}

Skyline::Numbering numbering_of(const Array<Index>& rows) {
  if (rows.ndim() != 2) throw py::value_error("the rows must have two axes");
  return {rows.data(), rows.shape(0), rows.shape(1)};
}

void factorise(Skyline& matrix, const Array<double>& entries, const Array<Index>& rows,
               const Array<Skyline::Complex>& diagonals) {
  const Skyline::Numbering numbering = numbering_of(rows);
  const Index shifts = diagonals.shape(1);
  require_shape(entries, {matrix.count()});
  require_shape(diagonals, {numbering.species, shifts, numbering.nodes});
  run_released([&] { matrix.factorise(entries.data(), numbering, diagonals.data(), shifts); });
}

Array<double> solve(Skyline& matrix, const Array<Index>& rows, Array<double> loads) {
  const Skyline::Numbering numbering = numbering_of(rows);
  require_shape(loads, {numbering.species, 2 * matrix.shifts(), numbering.nodes});
  double* data = loads.mutable_data();
  run_released([&] { matrix.solve(numbering, data); });
  return loads;
}

Array<Skyline::Complex> solve_each(const Skyline& matrix, const Array<double>& entries,
                                   const Array<Index>& owners,
                                   const Array<Skyline::Complex>& weights,
                                   Array<Skyline::Complex> loads) {
  require_shape(entries, {matrix.count()});
  require_shape(owners, {matrix.count()});
  require_shape(weights, {weights.shape(0), weights.shape(1)});
  require_shape(loads, {weights.shape(0), loads.shape(1), matrix.size()});
  const Skyline::Sums sums{entries.data(), owners.data(), weights.data(), weights.shape(0),
                           weights.shape(1)};
  Skyline::Complex* data = loads.mutable_data();
  const Index columns = loads.shape(1);
  run_released([&] { matrix.solve_each(sums, data, columns); });
  return loads;
}

void bind_skyline(py::module_& module) {
  py::class_<Skyline>(module, "Skyline")
      .def(py::init(&make))
      .def("factorise", &factorise)
      .def("solve", &solve)
      .def("solve_each", &solve_each);
}

const Bindings kBindings(bind_skyline);

}  // namespace
