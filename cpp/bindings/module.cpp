#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of fpde. Private: use fpde and fpde.linalg.";
  Bindings::add_all(module);
}
