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

void factorise(Skyline& matrix, const Array<double>& entries,
               const Array<Skyline::Complex>& diagonals) {
  require_shape(entries, {matrix.count()});
  require_shape(diagonals, {diagonals.shape(0), matrix.size()});
  run_released([&] { matrix.factorise(entries.data(), diagonals.data(), diagonals.shape(0)); });
}

Array<Skyline::Complex> solve(const Skyline& matrix, Array<Skyline::Complex> loads) {
  require_shape(loads, {matrix.shifts(), matrix.size()});
  Skyline::Complex* data = loads.mutable_data();
  run_released([&] { matrix.solve(data); });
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
