// Blocked back substitution for a Kronecker sum of any number of quasi-triangular matrices.
#pragma once

#include <vector>

#include "kronecker/form.hpp"

namespace fpde {

/// Solves (T_0 (+) T_1 (+) ... + shift) y = g in place.
///
/// The tensor is cut into boxes. A box first subtracts, by matrix products, what the boxes beyond
/// it along each axis contribute, and is then solved in cache. Boxes on one antidiagonal are
/// independent, so threads work along a wavefront.
class Substitution {
 public:
  Substitution(std::vector<Form> forms, double shift);

  void solve(double* values, const Execution& execution) const;

 private:
  /// The diagonal blocks [first_block, last_block) of an axis, which cover indices [begin, end).
  struct Range {
    Index first_block, last_block, begin, end;
    [[nodiscard]] Index size() const { return end - begin; }
  };
  using Box = std::vector<Range>;

  static std::vector<Range> cut(const Form& form, Index first_block, Index last_block, Index size);
  void cut_into_boxes();
  void order_boxes();
  [[nodiscard]] std::vector<Index> offsets(const Box& box, Index leading, Index skipped) const;
  void subtract_solved(const Box& box, Index axis, double* values) const;
  void solve_box(Box box, double* values) const;

  std::vector<Form> forms_;
  double shift_;
  std::vector<Index> strides_;
  /// The last axis's form, transposed.
  std::vector<double> transposed_;
  /// Each axis's ranges. A box is numbered by its ranges, row-major.
  std::vector<std::vector<Range>> ranges_;
  std::vector<Index> order_;
  double flops_ = 0;
};

}  // namespace fpde
