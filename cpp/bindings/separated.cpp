#include <algorithm>

#include "calls.hpp"
#include "time/evolution.hpp"

namespace {

using fpde::Index;
using Real = Array<double>;

/// The (starts, size, count) coefficients of one step from each row of `starts`.
Real evolve(const Real& form, const Array<Index>& stops, const Real& starts, double width,
            Index count) {
  const Index size = form.shape(0), columns = starts.shape(0);
  require_shape(form, {size, size});
  require_shape(stops, {size});
  require_shape(starts, {columns, size});
  if (std::any_of(stops.data(), stops.data() + size, [&](Index stop) { return stop > size; })) {
    throw py::value_error("a row of the form cannot stop beyond its end");
  }
  Real result({columns, size, count});
  double* output = result.mutable_data();
  run_released([&] {
    for (Index c = 0; c < columns; ++c) {
      fpde::evolve(form.data(), stops.data(), size, starts.data() + c * size, width, count,
                   output + c * size * count);
    }
  });
  return result;
}

void bind_separated(py::module_& module) { module.def("evolve", &evolve); }

const Bindings kBindings(bind_separated);

}  // namespace
