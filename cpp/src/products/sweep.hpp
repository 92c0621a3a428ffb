// Mode products, arranged as a few passes over memory in cache-sized tiles.
#pragma once

#include <functional>
#include <vector>

#include "products/group.hpp"

namespace fpde {

/// Calls work(tile, has_next) for tiles 0 to count - 1. `has_next` says that the same thread
/// will take the next tile, which is then worth fetching ahead.
void for_each_tile(Index count, double flops, const Execution& execution,
                   const std::function<void(Index, bool)>& work);

/// The first of the last few axes, none before `least`, that should form one group.
Index trailing_group(const std::vector<Matrix>& matrices, Index least);

/// One pass over a tensor of shape (outer, the group's axes, inner).
class Pass {
 public:
  /// Extra work on a run of whole blocks while it is in cache: (data, number of blocks).
  using Visit = std::function<void(double*, Index)>;

  Pass(const std::vector<Matrix>& matrices, Index outer, Index inner);

  /// `before` and `after` see y, and need inner = 1; `before` also needs y = x.
  void run(const double* x, double* y, const Execution& execution, const Visit& before = nullptr,
           const Visit& after = nullptr) const;

  [[nodiscard]] Index size_out() const { return outer_ * group_.rows_out() * inner_; }
  [[nodiscard]] bool is_square() const { return square_; }

 private:
  Group group_;
  Index outer_, inner_;
  bool square_;
};

/// One matrix for each axis, ready to be applied to any number of tensors.
class Sweep {
 public:
  /// `inner` is the number of doubles after the last axis: 2 for a complex tensor.
  Sweep(const std::vector<Matrix>& matrices, Index inner);

  /// `y` may be `x` if the matrices are square.
  void apply(const double* x, double* y, const Execution& execution) const;

 private:
  std::vector<Pass> passes_;
  Index size_out_;
};

}  // namespace fpde
