#include "products/sparsity.hpp"

#include <algorithm>
#include <array>

namespace fpde {
namespace {

using Halves = std::array<Progression, 2>;

/// The ways in which even and odd functions may be numbered; the last one interleaves them.
std::array<Halves, 3> halves(Index n) {
  const Index more = (n + 1) / 2, fewer = n / 2;
  return {Halves{{{0, 1, more}, {more, 1, fewer}}}, Halves{{{0, 1, fewer}, {fewer, 1, more}}},
          Halves{{{0, 2, more}, {1, 2, fewer}}}};
}

std::vector<Submatrix> parity_parts(const double* matrix, Index rows, Index cols,
                                    bool adjacent_rows) {
  const auto is_zero = [&](Progression down, Progression across) {
    for (Index i = 0; i < down.count; ++i) {
      const double* row = matrix + (down.first + i * down.step) * cols + across.first;
      for (Index j = 0; j < across.count; ++j) {
        if (row[j * across.step] != 0) return false;
      }
    }
    return true;
  };
  for (const Halves& down : halves(rows)) {
    if (adjacent_rows && down[0].step > 1) continue;
    for (const Halves& across : halves(cols)) {
      for (const int own : {0, 1}) {
        if (is_zero(down[0], across[1 - own]) && is_zero(down[1], across[own])) {
          return {{down[0], across[own]}, {down[1], across[1 - own]}};
        }
      }
    }
  }
  return {};
}

std::vector<Submatrix> band_parts(const double* matrix, Index rows, Index cols, Index band) {
  std::vector<Submatrix> parts;
  Index entries = 0;
  for (Index top = 0; top < rows; top += band) {
    const Index height = std::min(band, rows - top);
    const auto is_zero = [&](Index col) {
      for (Index row = top; row < top + height; ++row) {
        if (matrix[row * cols + col] != 0) return false;
      }
      return true;
    };
    Index first = 0, last = cols - 1;
    while (first < last && is_zero(first)) ++first;
    while (first < last && is_zero(last)) --last;
    parts.push_back({{top, 1, height}, {first, 1, last - first + 1}});
    entries += height * (last - first + 1);
  }
  // Many small products are slower than one large one, unless they spare a quarter of the work.
  if (4 * entries > 3 * rows * cols) parts.clear();
  return parts;
}

}  // namespace

std::vector<Submatrix> dense_parts(const double* matrix, Index rows, Index cols, Index band,
                                   bool adjacent_rows) {
  constexpr Index kSmallestSplit = 12;
  std::vector<Submatrix> parts;
  if (std::min(rows, cols) >= kSmallestSplit) {
    parts = parity_parts(matrix, rows, cols, adjacent_rows);
    if (parts.empty()) parts = band_parts(matrix, rows, cols, band);
  }
  if (parts.empty()) parts.push_back({{0, 1, rows}, {0, 1, cols}});
  return parts;
}

}  // namespace fpde
