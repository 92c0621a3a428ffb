// A complex matrix applied by three real products in place of four:
//   P = Re A Re X,  Q = Im A Im X,  R = (Re A + Im A)(Re X + Im X),  A X = P - Q + i (R - P - Q).
#pragma once

#include "products/axis_matrix.hpp"

namespace fpde {

class ThreeProducts {
 public:
  /// Whether they are faster than four for this matrix, and about as accurate. `inner` and the
  /// arguments of `apply` are those of AxisMatrix.
  static bool suit(const Matrix& matrix, Index inner);

  ThreeProducts(const Matrix& matrix, Index inner);

  void apply(Batch<const double*> x, Batch<double*> y, Index count, Index width,
             Lookahead* lookahead) const;

 private:
  void apply_across(const double* x, Index x_row, double* y, Index y_row, Index cols,
                    Lookahead* lookahead) const;
  void apply_along(const double* x, Index x_row, double* y, Index y_row, Index rows,
                   Lookahead* lookahead) const;

  Index rows_, cols_;
  bool along_;
  /// The three real matrices, `size_` apart: in padded rows, or if `along_` transposed into strips.
  Index size_;
  Buffer entries_;
};

}  // namespace fpde
