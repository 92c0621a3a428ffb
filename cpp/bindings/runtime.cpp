#include <pybind11/stl.h>

#include <fpde/runtime.hpp>
#include <optional>

#include "bindings.hpp"
#include "kernels/kernels.hpp"

namespace {

void bind_runtime(py::module_& module) {
  module.def("default_threads", &fpde::default_threads);
  module.def("info", [] {
    return py::dict(py::arg("instruction_level") = fpde::instruction_level(),
                    py::arg("threads") = fpde::default_threads());
  });
  py::class_<fpde::Blas>(module, "Blas")
      .def(py::init([](const py::capsule& dgemm, const py::capsule& zgemm) {
        return fpde::Blas{reinterpret_cast<fpde::Blas::Routine*>(dgemm.get_pointer()),
                          reinterpret_cast<fpde::Blas::Routine*>(zgemm.get_pointer())};
      }));
  module.def("blas_size", []() -> std::optional<fpde::Index> {
    const fpde::Index size = fpde::kernels().blas_size;
    if (size == fpde::kNoBlas) return std::nullopt;
    return size;
  });
}

const Bindings kBindings(bind_runtime);

}  // namespace
