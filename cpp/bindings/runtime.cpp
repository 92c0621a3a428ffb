#include <fpde/runtime.hpp>

#include "bindings.hpp"

void bind_runtime(py::module_& module) { module.def("default_threads", &fpde::default_threads); }
