// Mode products, arranged as a few passes over memory in cache-sized tiles.
#pragma once

#include <functional>
#include <vector>

#include "axis_matrix.hpp"

namespace fpde {

/// The products along a group of adjacent axes, on one tile.
///
/// A tile is `count` blocks, each of which spans the group's axes and `width` of the doubles after
/// them. Its rows of `width` lie `pitch` apart, so it may be a window on the whole tensor.
class Group {
 public:
  /// `inner` is the number of doubles after the group's last axis.
  Group(const std::vector<Matrix>& matrices, Index inner);

  /// `y` may be `x` if the matrices are square.
  void apply(const double* x, Index x_pitch, double* y, Index y_pitch, Index count,
             Index width) const;

  /// Rows in a block: before, after, and at most in between.
  [[nodiscard]] Index rows_in() const { return rows_in_; }
  [[nodiscard]] Index rows_out() const { return rows_out_; }
  [[nodiscard]] Index peak_rows() const { return peak_rows_; }
  /// Operations for each column of a block.
  [[nodiscard]] double flops() const { return flops_; }
  [[nodiscard]] bool empty() const { return steps_.empty(); }

 private:
  /// The axes before those that this step and later ones act on are independent. They cut a block
  /// into `slices`, which go through the remaining steps a few at a time while they are in cache.
  /// Within a slice the step maps (before, cols, after) to (before, rows, after).
  struct Step {
    AxisMatrix matrix;
    Index slices, before, rows, cols, after;
    /// Rows in a slice once all steps are done.
    Index final_rows;
  };
  struct Window;

  static Index slices_at_once(const Step& step, Index width);
  void run(const Step* step, const Window& window, Index slices, double* spare) const;

  std::vector<Step> steps_;
  Index rows_in_ = 1, rows_out_ = 1, peak_rows_ = 1;
  double flops_ = 0;
};

/// One matrix for each axis, ready to be applied to any number of tensors.
class Sweep {
 public:
  /// A tensor entry is `doubles` doubles: 1 if real, 2 if complex.
  Sweep(const std::vector<Matrix>& matrices, Index doubles);

  /// `y` may be `x` if the matrices are square.
  void apply(const double* x, double* y, const Execution& execution) const;

 private:
  /// Maps (outer, group's axes, inner) tile by tile.
  struct Pass {
    Group group;
    Index outer, inner;
    bool square;
  };

  static void run(const Pass& pass, const double* x, double* y, const Execution& execution);

  std::vector<Pass> passes_;
  Index size_out_;
};

}  // namespace fpde
