// One function for each file of bindings.
#pragma once

#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_functions(py::module_& module);
void bind_runtime(py::module_& module);
void bind_tensors(py::module_& module);
