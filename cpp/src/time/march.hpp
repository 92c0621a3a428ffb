// A Kronecker sum whose first axis is time, solved one time element after another.
#pragma once

#include <fpde/plan.hpp>
#include <optional>
#include <vector>

#include "kronecker/hessenberg.hpp"
#include "time/past.hpp"

namespace fpde {

/// Successive elements. `own`, unless it is null, has a square block of `pitch` rows for each, as
/// for Past::prepare.
struct Elements {
  Index size = 0;
  const double* widths = nullptr;
  const Index* counts = nullptr;
  const double* own = nullptr;
  Index pitch = 0;
};

/// Overwrites v, which has a row for each polynomial of each element, with w = Phi(d/dt) v.
void differentiate(Past& past, const Elements& elements, double* values,
                   const Execution& execution);

/// LAPACK's dgees. Integers are 64 bits, which a little-endian LAPACK of either width reads
/// rightly.
using SchurRoutine = void(const char* vectors, const char* sort, void* select, const Index* n,
                          double* a, const Index* lda, Index* sorted, double* re, double* im,
                          double* q, const Index* ldq, double* work, const Index* room,
                          Index* flags, Index* status);

/// The space axes, in modal coordinates: the quasi-triangular forms of a Plan, in which the step is
/// w + (T_1 (+) T_2 (+) ... + shift) u = g; or else one column-major Hessenberg matrix, in which it
/// is u + H (w + shift u) = g.
struct Space {
  std::vector<Factor> forms;
  const double* hessenberg = nullptr;
  double shift = 0;
};

class Marcher {
 public:
  /// The matrices of `space` must outlive it.
  Marcher(Past past, Space space, SchurRoutine* schur);

  [[nodiscard]] Index columns() const { return past_.columns(); }
  /// How many elements have been solved.
  [[nodiscard]] Index done() const { return done_; }

  /// Overwrites g with u on the next elements. Gives w too, and for each element the size of the
  /// time operator's matrix. Throws SingularError.
  void advance(const Elements& elements, double* values, double* derivatives, double* sizes,
               const Execution& execution);

 private:
  /// matrix = vectors form vectors^T, scaled to a largest entry of 1.
  struct Schur {
    std::vector<double> matrix, form, vectors, transposed;
  };

  const Schur& schur_of(const std::vector<double>& matrix, Index count, double size);
  void step(double size, double* values, const Execution& execution);

  Past past_;
  Space space_;
  std::optional<HessenbergSolver> hessenberg_;
  SchurRoutine* schur_routine_;
  /// By count, the last that was found. A single power of d/dt needs no other.
  std::vector<Schur> schurs_;
  std::vector<double> modal_;
  Index done_ = 0;
};

}  // namespace fpde
