#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of fpde. Private: use fpde and fpde.linalg.";
  bind_functions(module);
  bind_runtime(module);
  bind_tensors(module);
}
