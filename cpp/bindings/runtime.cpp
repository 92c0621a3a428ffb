#include <fpde/runtime.hpp>

#include "bindings.hpp"

void bind_runtime(py::module_& module) {
  module.def("default_threads", &fpde::default_threads);
  module.def("info", [] {
    return py::dict(py::arg("instruction_level") = fpde::instruction_level(),
                    py::arg("threads") = fpde::default_threads(), py::arg("blas") = "none");
  });
}
