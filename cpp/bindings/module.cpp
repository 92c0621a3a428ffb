#include <exception>
#include <fpde/common.hpp>

#include "bindings.hpp"

namespace {

/// pybind11 has its own rules for the standard exceptions, and would make this one a RuntimeError.
void translate_singular(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const fpde::SingularError& error) {
    py::set_error(py::module_::import("numpy.linalg").attr("LinAlgError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of fpde. Private: use fpde and fpde.linalg.";
  py::register_local_exception_translator(&translate_singular);
  Bindings::add_all(module);
}
