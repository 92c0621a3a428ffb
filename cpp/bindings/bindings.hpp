// Each file of bindings adds its part of the module by defining one Bindings.
#pragma once

#include <pybind11/pybind11.h>

namespace py = pybind11;

class Bindings {
 public:
  using Bind = void (*)(py::module_&);

  explicit Bindings(Bind bind) noexcept : bind_(bind), next_(first_) { first_ = this; }

  static void add_all(py::module_& module) {
    for (const Bindings* part = first_; part != nullptr; part = part->next_) part->bind_(module);
  }

 private:
  static inline const Bindings* first_ = nullptr;
  Bind bind_;
  const Bindings* next_;
};
