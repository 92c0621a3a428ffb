#include "products/sparse_rows.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace fpde {
namespace {

/// One sum for each of the fibres `k`, which the compiler keeps in registers.
template <int... k>
void sum_fibres(const double* entry, const double* end, const Index* column, const double* x,
                Index x_step, Index stride, double* y, Index y_step,
                std::integer_sequence<int, k...> /*fibres*/) {
  double sums[sizeof...(k)] = {};
  for (; entry != end; ++entry, ++column) {
    const double* from = x + *column * stride;
    ((sums[k] += *entry * from[k * x_step]), ...);
  }
  ((y[k * y_step] = sums[k]), ...);
}

}  // namespace

SparseRows::SparseRows(const double* entries, const Index* columns, Index rows, Index width) {
  for (Index row = 0; row < rows; ++row) {
    for (Index k = row * width; k < (row + 1) * width; ++k) {
      if (entries[k] == 0) continue;
      if (columns[k] < 0) throw std::invalid_argument("a column must not be negative");
      entries_.push_back(entries[k]);
      columns_.push_back(columns[k]);
      reach_ = std::max(reach_, columns[k] + 1);
    }
    starts_.push_back(static_cast<Index>(entries_.size()));
  }
}

template <int kCount>
inline void SparseRows::combine(Index row, const double* x, Index x_step, Index stride, double* y,
                                Index y_step) const {
  sum_fibres(entries_.data() + starts_[row], entries_.data() + starts_[row + 1],
             columns_.data() + starts_[row], x, x_step, stride, y, y_step,
             std::make_integer_sequence<int, kCount>());
}

void SparseRows::apply(const double* x, Index before, Index length, Index after, double* y) const {
  const Index count = rows();
  Index slice = 0;
  for (; after == 1 && slice + 4 <= before; slice += 4) {
    for (Index row = 0; row < count; ++row) {
      combine<4>(row, x + slice * length, length, 1, y + slice * count + row, count);
    }
  }
  for (; slice < before; ++slice) {
    const double* from = x + slice * length * after;
    for (Index row = 0; row < count; ++row) {
      double* to = y + (slice * count + row) * after;
      Index k = 0;
      for (; k + 8 <= after; k += 8) combine<8>(row, from + k, 1, after, to + k, 1);
      for (; k < after; ++k) combine<1>(row, from + k, 1, after, to + k, 1);
    }
  }
}

}  // namespace fpde
