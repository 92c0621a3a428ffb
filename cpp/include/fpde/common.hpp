// Types and macros that every public header needs.
#pragma once

#include <cstdint>
#include <functional>
#include <stdexcept>

#ifndef FPDE_API
#define FPDE_API __attribute__((visibility("default")))
#endif

namespace fpde {

/// Sizes, strides and offsets, counted in elements.
using Index = std::int64_t;

/// How to run a call. Results are the same bits whatever is set here.
struct Execution {
  /// The most threads to use; 0 stands for `default_threads()`.
  int threads = 0;
  /// If set, the calling thread polls it between tiles of work. Returning true ends the call with
  /// `Interrupted` and leaves the output undefined.
  std::function<bool()> stop_requested = nullptr;
};

/// `Execution::stop_requested` returned true.
class FPDE_API Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The system has no unique solution, to within rounding.
class FPDE_API SingularError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace fpde
