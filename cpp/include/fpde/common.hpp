// Types and macros that every public header needs.
#pragma once

#include <fpde/export.h>

#include <cstdint>
#include <functional>
#include <stdexcept>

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

/// Matrix products from a BLAS with the Fortran interface and 32-bit integers. The core uses them
/// where they are the faster: at the baseline level, for dense matrices from size 32 (16 if
/// complex). It calls them from several threads at once, so the BLAS must allow that, and should
/// start no threads of its own.
///
///     extern "C" fpde::Blas::Routine dgemm_, zgemm_;  // link to BLAS::BLAS
///     const fpde::Plan plan(factors, 0.0, {dgemm_, zgemm_});
struct Blas {
  /// Complex numbers are (real, imaginary) pairs.
  using Routine = void(const char* transa, const char* transb, const int* m, const int* n,
                       const int* k, const double* alpha, const double* a, const int* lda,
                       const double* b, const int* ldb, const double* beta, double* c,
                       const int* ldc);
  /// Null leaves those products to the core's own kernels.
  Routine *dgemm = nullptr, *zgemm = nullptr;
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
