#include "products/sparse_rows.hpp"

#include <algorithm>
#include <stdexcept>

#include "kernels/kernels.hpp"
#include "runtime/buffer.hpp"

namespace fpde {
namespace {

/// So many fibres along the last axis are turned into columns, to fill the vectors.
constexpr Index kFibres = 8;

/// For a few fibres as they lie, with one sum for each, which the compiler keeps in a register.
template <int... k>
void sum_fibres(const CompressedRows& matrix, const double* x, Index length, double* y) {
  for (Index row = 0; row < matrix.count; ++row) {
    double sums[sizeof...(k)] = {};
    for (Index e = matrix.starts[row]; e < matrix.starts[row + 1]; ++e) {
      ((sums[k] += matrix.entries[e] * x[k * length + matrix.columns[e]]), ...);
    }
    ((y[k * matrix.count + row] = sums[k]), ...);
  }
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

void SparseRows::apply(const double* x, Index before, Index length, Index after, double* y) const {
  const Index count = rows();
  const CompressedRows matrix{count, starts_.data(), columns_.data(), entries_.data()};
  const auto combine_rows = kernels().combine_rows;
  if (after != 1) {
    for (Index slice = 0; slice < before; ++slice) {
      combine_rows(matrix, x + slice * length * after, after, y + slice * count * after);
    }
    return;
  }
  Index first = 0;
  if (before > 4 && count_of(entries_) > 2 * (length + count)) {  // or turning them costs more
    const Buffer storage((length + count) * kFibres);
    double* columns = storage.data();
    double* products = columns + length * kFibres;
    for (Index fibres = 0; first + 4 < before; first += fibres) {
      fibres = std::min(kFibres, before - first);
      for (Index k = 0; k < fibres; ++k) {
        const double* fibre = x + (first + k) * length;
        for (Index i = 0; i < length; ++i) columns[i * fibres + k] = fibre[i];
      }
      combine_rows(matrix, columns, fibres, products);
      for (Index k = 0; k < fibres; ++k) {
        double* fibre = y + (first + k) * count;
        for (Index i = 0; i < count; ++i) fibre[i] = products[i * fibres + k];
      }
    }
  }
  for (; first + 4 <= before; first += 4) {
    sum_fibres<0, 1, 2, 3>(matrix, x + first * length, length, y + first * count);
  }
  for (; first < before; ++first)
    sum_fibres<0>(matrix, x + first * length, length, y + first * count);
}

}  // namespace fpde
