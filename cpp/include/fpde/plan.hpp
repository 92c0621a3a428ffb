// The direct solver for a Kronecker sum of factorised pencils.
#pragma once

#include <fpde/common.hpp>
#include <memory>
#include <vector>

namespace fpde {

/// One axis's pencil (S, M), reduced so that L M R = I and L S R = T.
/// The matrices are row-major, `size` by `size`, and needed only while a plan is being made.
struct Factor {
  Index size = 0;
  /// L, or null for the identity.
  const double* to_modal = nullptr;
  /// T: upper triangular but for 2 x 2 blocks on the diagonal. The solve is fastest if every axis
  /// after the first is block diagonal, with blocks of the form [a] and [a, b; -b, a].
  const double* form = nullptr;
  /// R, or null for the identity.
  const double* from_modal = nullptr;
  /// Optional: for each diagonal entry of T, how far rounding may have moved its eigenvalue.
  /// It only widens the test for a singular system.
  const double* rounding = nullptr;
};

/// Solves (S_0 x M_1 x ... + M_0 x S_1 x ... + ... + shift M_0 x M_1 x ...) u = f, where x is the
/// Kronecker product, as u = (R_0 x R_1 x ...) (T_0 (+) T_1 (+) ... + shift)^-1 (L_0 x L_1 x ...)
/// f.
///
/// A plan never changes: copies are cheap, and any number of threads may solve with one at once.
///
///     const double t0[] = {1, 1, 0, 2}, t1[] = {3};
///     const fpde::Plan plan({{2, nullptr, t0, nullptr}, {1, nullptr, t1, nullptr}});
///     double u[] = {5, 5};
///     plan.solve(u);  // [4, 1; 0, 5] u = (5, 5), so u = (1, 1)
class FPDE_API Plan {
 public:
  /// Throws SingularError if the shift and one eigenvalue from each axis cancel, and
  /// std::invalid_argument for a factor that is empty, not finite or not quasi-triangular.
  explicit Plan(const std::vector<Factor>& factors, double shift = 0.0, const Blas& blas = {});

  [[nodiscard]] const std::vector<Index>& shape() const;
  /// The number of unknowns.
  [[nodiscard]] Index size() const;

  /// Overwrites the row-major tensor f with u. Needs a few megabytes a thread besides.
  void solve(double* values, const Execution& execution = {}) const;
  /// The same, keeping f. `u` is either `f` or does not overlap it.
  void solve(const double* f, double* u, const Execution& execution = {}) const;

 private:
  struct Stages;
  std::shared_ptr<const Stages> stages_;
};

}  // namespace fpde
