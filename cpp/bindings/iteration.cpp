#include "time/iteration.hpp"

#include "calls.hpp"

namespace {

using fpde::Anderson;
using fpde::Index;

// For x with the axes (species, stages, nodes...), and a scale for each species or each node too.
fpde::Scales scales_of(const Array<double>& x, const Array<double>& scales) {
  const Index species = x.shape(0);
  const Index stages = x.shape(1);
  const Index nodes = fpde::volume(shape_of(x), 2, x.ndim());
  const bool is_by_node = scales.size() != species;
  if (is_by_node && scales.size() != species * nodes) {
    throw py::value_error("the scales suit neither the species nor the nodes");
  }
  return {scales.data(), is_by_node, species, stages, nodes};
}

Array<double> peaks(const Array<double>& x) {
  Array<double> found(x.shape(0));
  const Index length = fpde::volume(shape_of(x), 1, x.ndim());
  for (Index k = 0; k < found.size(); ++k) {
    found.mutable_data()[k] = fpde::peak(x.data() + k * length, length);
  }
  return found;
}

Array<double> relative_peaks(const Array<double>& x, const Array<double>& scales) {
  Array<double> found({x.shape(0), x.shape(1)});
  fpde::relative_peaks(x.data(), scales_of(x, scales), found.mutable_data());
  return found;
}

double relative_peak(const Array<double>& x, const Array<double>& scales) {
  std::vector<double> found(x.shape(0) * x.shape(1));
  fpde::relative_peaks(x.data(), scales_of(x, scales), found.data());
  return fpde::peak(found.data(), fpde::count_of(found));
}

std::pair<Array<double>, double> next(Anderson& history, const Array<double>& x,
                                      const Array<double>& change, const Array<double>& units) {
  require_shape(change, shape_of(x));
  if (x.size() != history.size()) throw py::value_error("the history has another size");
  const fpde::Scales scales = scales_of(x, units);
  Array<double> combined(shape_of(x));
  double* data = combined.mutable_data();
  double length = 0;
  run_released([&] { length = history.next(x.data(), change.data(), scales, data); });
  return {combined, length};
}

void bind_iteration(py::module_& module) {
  module.def("peaks", &peaks);
  module.def("relative_peaks", &relative_peaks);
  module.def("relative_peak", &relative_peak);
  py::class_<Anderson>(module, "Anderson")
      .def(py::init<>())
      .def("restart", &Anderson::restart)
      .def("next", &next);
}

const Bindings kBindings(bind_iteration);

}  // namespace
