// The mode products along a few adjacent axes, on a tile that stays in cache.
#pragma once

#include <vector>

#include "products/axis_matrix.hpp"

namespace fpde {

/// A tile is a number of blocks, each of which spans the group's axes and `width` of the doubles
/// after them. Its rows of `width` lie `pitch` apart, so it may be a window on the whole tensor.
template <class Pointer>
struct Tile {
  Pointer data;
  Index pitch;
};

/// Adds `rows` rows of `width` doubles to what is fetched ahead, if there is room.
void look_ahead(Lookahead& lookahead, Tile<const double*> tile, Index rows, Index width);

/// Spreads the fetching over the time that products of this many operations take.
void pace(Lookahead& lookahead, double flops);

/// Products that scale the size of a tensor, and cost this many operations an input entry, should
/// go first if this is larger: swapping two neighbours shows that this order is the cheapest.
double urgency(const Matrix* first, const Matrix* last);

class Group {
 public:
  /// `inner` is the number of doubles after the group's last axis.
  Group(const std::vector<Matrix>& matrices, Index inner);

  /// `y` may be `x` if the matrices are square.
  void apply(Tile<const double*> x, Tile<double*> y, Index blocks, Index width,
             Lookahead* lookahead) const;

  /// Rows in a block, before and after.
  [[nodiscard]] Index rows_in() const { return rows_in_; }
  [[nodiscard]] Index rows_out() const { return rows_out_; }
  /// Operations for each column of a block.
  [[nodiscard]] double flops() const { return flops_; }
  [[nodiscard]] Index steps() const { return count_of(steps_); }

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
  struct Staging;
  struct Call;

  static Staging staging(const Step* step, Index width);
  static void multiply_slices(const Step& step, const Call& call, Batch<const double*> x,
                              Batch<double*> y, Index y_pitch, Index slices);
  void run(const Step* step, const Call& call, Batch<const double*> x, double* y, Index slices,
           double* spare) const;

  std::vector<Step> steps_;
  Index rows_in_ = 1, rows_out_ = 1;
  double flops_ = 0;
};

}  // namespace fpde
