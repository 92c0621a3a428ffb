// A Kronecker sum that one process holds whole, with solves that are refined and judged.
#pragma once

#include <fpde/plan.hpp>
#include <vector>

#include "kronecker/judgement.hpp"

namespace fpde {

class CheckedSum {
 public:
  /// `plan` holds the factors of the `pencils`, and the same shift.
  CheckedSum(std::vector<Pencil> pencils, double shift, Plan plan, Expectations expected,
             const Blas& blas = {});

  [[nodiscard]] const std::vector<Index>& shape() const { return shape_; }

  /// image = K u, with two more tensors of room.
  void apply(const double* u, double* image, const Execution& execution) const;

  /// Refinement takes three more tensors of room, and is not done in place, when `u` is `f`.
  /// Throws std::domain_error if f is not finite, and SingularError.
  Verdict solve(const double* f, double* u, bool may_refine, const Execution& execution) const;

 private:
  [[nodiscard]] Sums sums(Probed what, const double* x, const Execution& execution) const;
  Verdict solve_in_range(const double* f, double* u, const Sums& load, bool may_refine,
                         const Execution& execution) const;

  std::vector<Pencil> pencils_;
  std::vector<Index> shape_;
  double shift_;
  Plan plan_;
  Expectations expected_;
  Blas blas_;
  Probes probes_;
};

}  // namespace fpde
