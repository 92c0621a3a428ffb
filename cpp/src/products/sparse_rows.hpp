// A sparse matrix that is applied along one axis of a tensor.
#pragma once

#include <fpde/common.hpp>
#include <vector>

namespace fpde {

class SparseRows {
 public:
  /// Each of the rows has `width` entries, each with its column. Zeros are dropped.
  SparseRows(const double* entries, const Index* columns, Index rows, Index width);

  [[nodiscard]] Index rows() const { return static_cast<Index>(starts_.size()) - 1; }
  /// The least length of an axis that it can act on.
  [[nodiscard]] Index reach() const { return reach_; }

  /// y (before, rows, after) = the matrix along the middle axis of x (before, length, after).
  void apply(const double* x, Index before, Index length, Index after, double* y) const;

 private:
  std::vector<Index> starts_{0}, columns_;
  std::vector<double> entries_;
  Index reach_ = 0;
};

}  // namespace fpde
