// A Kronecker sum of two axes, of which the second is reduced only to Hessenberg form (Golub, Nash
// and Van Loan). That takes a fifth of the time of a Schur form, and each solve a few times longer.
#pragma once

#include <memory>

#include "kronecker/form.hpp"

namespace fpde {

/// Prepares a pencil of n x n row-major matrices for its reduction. With D the powers of two in
/// `scales`, which bring the diagonal near 1, it writes D (S + shift M) D and D M D column-major,
/// in an `order` in which the diagonal of the second falls. Returns the 1-norm of the first.
struct ScaledPencil {
  Index* order;
  double *scales, *shifted, *mass;
};
double scale_pencil(const double* stiffness, const double* mass, Index n, double shift,
                    const ScaledPencil& scaled);

/// For an upper Hessenberg H, which is column-major. What lies below its subdiagonal is ignored.
/// Other matrices are row-major, with n columns.
class HessenbergSolver {
 public:
  HessenbergSolver(const double* hessenberg, Index n);
  HessenbergSolver(const HessenbergSolver&) = delete;
  HessenbergSolver& operator=(const HessenbergSolver&) = delete;
  ~HessenbergSolver();

  /// Y -= X H^T.
  void subtract_image(const double* x, Index rows, double* y) const;

  /// Overwrites G with the Y that solves Y + (T + shift) Y H^T = G. A singular T + shift, like a
  /// singular system, leaves Y not finite.
  void solve(const Form& form, double shift, double* values, const Execution& execution);

 private:
  class Shifted;
  Index n_;
  std::unique_ptr<Shifted> shifted_;
};

/// For an H that is used once.
inline void solve_hessenberg(const Form& form, double shift, const double* hessenberg, Index n,
                             double* values, const Execution& execution) {
  HessenbergSolver(hessenberg, n).solve(form, shift, values, execution);
}

}  // namespace fpde
