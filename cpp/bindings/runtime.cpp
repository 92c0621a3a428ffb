#include <pybind11/stl.h>

#include <fpde/runtime.hpp>
#include <optional>

#include "calls.hpp"
#include "kernels/kernels.hpp"
#include "platform/platform.hpp"

namespace {

/// The thread that forks is the main one of the child.
void track_main_thread() {
  const py::object main = py::module_::import("threading").attr("main_thread")();
  main_thread = main.attr("ident").cast<unsigned long>();
  const py::module_ os = py::module_::import("os");
  if (!py::hasattr(os, "register_at_fork")) return;
  const py::cpp_function adopt([] { main_thread = PyThread_get_thread_ident(); });
  os.attr("register_at_fork")(py::arg("after_in_child") = adopt);
}

void bind_runtime(py::module_& module) {
  track_main_thread();
  module.def("available_memory", &fpde::platform::available_memory, py::arg("root") = "");
  module.def("cpu_quota", &fpde::platform::cpu_quota, py::arg("root") = "");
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
