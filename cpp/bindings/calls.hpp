// What the bindings share: array types, and running the core without the GIL.
#pragma once

#include <pybind11/numpy.h>

#include <chrono>
#include <exception>
#include <fpde/common.hpp>
#include <thread>
#include <utility>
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

/// The thread in which Python runs signal handlers. runtime.cpp keeps it up to date.
inline unsigned long main_thread = 0;

/// Takes the GIL back. An interpreter that is exiting ends any daemon thread that asks for it, by
/// unwinding its stack: through frames that must not throw, and that would free Python objects
/// without the GIL. Such a thread sleeps here instead, until the process ends.
inline void take_gil(PyThreadState* state) {
  struct SleepIfUnwound {
    bool returned = false;
    ~SleepIfUnwound() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  PyEval_RestoreThread(state);
  guard.returned = true;
}

/// Runs work(execution) without the GIL. The main thread takes it back now and then to see to
/// Ctrl-C. Every binding releases the GIL this way: pybind11's scoped release aborts at exit.
template <class Work>
void run_released(int threads, const Work& work) {
  using Clock = std::chrono::steady_clock;
  static constexpr auto kInterval = std::chrono::milliseconds(100);
  PyThreadState* state = nullptr;
  auto next_check = Clock::now() + kInterval;
  fpde::Execution execution{threads};
  if (PyThread_get_thread_ident() == main_thread) {
    execution.stop_requested = [&state, &next_check] {
      if (Clock::now() < next_check) return false;
      take_gil(state);
      const bool signalled = PyErr_CheckSignals() != 0;
      state = PyEval_SaveThread();
      next_check = Clock::now() + kInterval;
      return signalled;
    };
  }
  std::exception_ptr error;
  state = PyEval_SaveThread();
  try {
    work(std::as_const(execution));
  } catch (...) {
    error = std::current_exception();
  }
  take_gil(state);
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();  // from a signal handler
  if (error) std::rethrow_exception(error);
}

/// The same for work() that starts no threads and cannot be interrupted.
template <class Work>
void run_released(const Work& work) {
  run_released(1, [&](const fpde::Execution& /*execution*/) { work(); });
}
