// What the bindings share: array types, and running the core without the GIL.
#pragma once

#include <pybind11/numpy.h>

#include <chrono>
#include <fpde/common.hpp>
#include <vector>

#include "bindings.hpp"

/// Arguments of this type are declared `noconvert`: the Python layer prepares them.
template <class Scalar>
using Array = py::array_t<Scalar, py::array::c_style>;

inline std::vector<fpde::Index> shape_of(const py::array& array) {
  return {array.shape(), array.shape() + array.ndim()};
}

inline void require_shape(const py::array& array, const std::vector<fpde::Index>& shape) {
  if (shape_of(array) != shape) throw py::value_error("an array has the wrong shape");
}

/// Runs work(execution) without the GIL, taking it back now and then to see to Ctrl-C.
template <class Work>
void run_released(int threads, const Work& work) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kInterval = std::chrono::milliseconds(100);
  auto next_check = Clock::now() + kInterval;
  const auto signalled = [&next_check, kInterval] {
    if (Clock::now() < next_check) return false;
    const py::gil_scoped_acquire held;
    next_check = Clock::now() + kInterval;
    return PyErr_CheckSignals() != 0;
  };
  try {
    const py::gil_scoped_release released;
    work(fpde::Execution{threads, signalled});
  } catch (const fpde::Interrupted&) {
    throw py::error_already_set();
  }
}
