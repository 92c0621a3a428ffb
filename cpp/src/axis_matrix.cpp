#include "axis_matrix.hpp"

#include <algorithm>

namespace fpde {

void multiply(const Product& product) {
  // A block of A stays in the second-level cache while the strips of B pass it.
  constexpr Index kDepth = 256, kHeight = 192;
  const Kernels& kernel = kernels();
  if (product.k <= kDepth && product.m <= kHeight) {
    kernel.multiply(product);
    return;
  }
  const Index depth = divide_up(product.k, divide_up(product.k, kDepth));
  Product block = product;
  for (Index l = 0; l < product.k; l += depth) {
    block.k = std::min(depth, product.k - l);
    block.b = product.b + l * product.b_row;
    for (Index i = 0; i < product.m; i += kHeight) {
      block.m = std::min(kHeight, product.m - i);
      block.a = product.a + i / kernel.tile_rows * product.a_panel + l * product.a_col;
      block.c = product.c + i * product.c_row;
      kernel.multiply(block);
    }
    if (block.update == Update::kAssign) block.update = Update::kAdd;
  }
}

Product plain_product(Index m, Index n, Index k, const double* a, Index a_row, const double* b,
                      Index b_row, double* c, Index c_row) {
  const Kernels& kernel = kernels();
  return {m, n, k, a, kernel.tile_rows * a_row, a_row, 1, b, kernel.tile_cols, b_row, c, c_row};
}

AxisMatrix::AxisMatrix(const Matrix& matrix, Index inner)
    : rows_(matrix.rows),
      cols_(matrix.cols),
      complex_(matrix.complex),
      along_(runs_along_axis(inner)),
      parts_(find_parts(matrix)) {
  if (along_ && (inner > 1 || parts_[0].rows.step > 1)) {  // Vectors need adjacent outputs.
    parts_.resize(1);
    parts_[0].rows = {0, 1, rows_};
    parts_[0].cols = {0, 1, cols_};
  }
  for (Part& part : parts_) {
    if (along_) {
      pack_strips(matrix, inner, part);
    } else {
      pack_panels(matrix, part);
    }
  }
}

std::vector<AxisMatrix::Part> AxisMatrix::find_parts(const Matrix& matrix) {
  const auto is_zero = [&](Range rows, Range cols) {
    for (Index i = 0; i < rows.count; ++i) {
      const double* row = matrix.data + (rows.first + i * rows.step) * matrix.cols + cols.first;
      for (Index j = 0; j < cols.count; ++j) {
        if (row[j * cols.step] != 0) return false;
      }
    }
    return true;
  };
  using Halves = std::pair<Range, Range>;
  const auto alternate = [](Index n) { return Halves{{0, 2, (n + 1) / 2}, {1, 2, n / 2}}; };
  const auto adjacent = [](Index n) {
    return Halves{{0, 1, (n + 1) / 2}, {(n + 1) / 2, 1, n / 2}};
  };
  constexpr Index kSmallestSplit = 12;
  std::vector<Part> parts;
  if (!matrix.complex && std::min(matrix.rows, matrix.cols) >= kSmallestSplit) {
    for (const Halves& rows : {adjacent(matrix.rows), alternate(matrix.rows)}) {
      for (const Halves& cols : {adjacent(matrix.cols), alternate(matrix.cols)}) {
        if (is_zero(rows.first, cols.second) && is_zero(rows.second, cols.first)) {
          parts.push_back({rows.first, cols.first, {}});
          parts.push_back({rows.second, cols.second, {}});
          return parts;
        }
      }
    }
  }
  parts.push_back({{0, 1, matrix.rows}, {0, 1, matrix.cols}, {}});
  return parts;
}

// A complex row (re, im, re, im, ...) meets the rows (x, i x, x, i x, ...) that `pack` makes.
void AxisMatrix::pack_panels(const Matrix& matrix, Part& part) {
  const Index height = kernels().tile_rows, doubles = matrix.complex ? 2 : 1;
  const Index depth = part.cols.count * doubles;
  double* packed = part.packed.reserve(round_up(part.rows.count, height) * depth);
  const Index row_stride = part.rows.step * matrix.cols * doubles;
  const double* corner = matrix.data + part.rows.first * matrix.cols + part.cols.first;
  for (Index top = 0; top < part.rows.count; top += height) {
    const Index rows = std::min(height, part.rows.count - top);
    for (Index l = 0; l < depth; ++l, packed += height) {
      const double* column = corner + top * row_stride + l * part.cols.step;
      for (Index i = 0; i < rows; ++i) packed[i] = column[i * row_stride];
    }
  }
}

// Packs the transpose. With two doubles after the axis, an entry a + ib becomes [a, -b; b, a].
void AxisMatrix::pack_strips(const Matrix& matrix, Index inner, Part& part) {
  const Index width = kernels().tile_cols, doubles = matrix.complex ? 2 : 1;
  const Index depth = part.cols.count * inner, outputs = part.rows.count * inner;
  double* packed = part.packed.reserve(round_up(outputs, width) * depth);
  const Index row_stride = matrix.cols * doubles;
  const double* corner = matrix.data + part.rows.first * matrix.cols + part.cols.first;
  for (Index left = 0; left < outputs; left += width) {
    const Index rows = std::min(width, outputs - left) / inner;
    for (Index l = 0; l < part.cols.count; ++l, packed += inner * width) {
      const double* column = corner + left / inner * row_stride + l * part.cols.step * doubles;
      if (inner == 1) {
        for (Index i = 0; i < rows; ++i) packed[i] = column[i * row_stride];
        continue;
      }
      for (Index i = 0; i < rows; ++i) {
        const double re = column[i * row_stride];
        const double im = matrix.complex ? column[i * row_stride + 1] : 0;
        packed[2 * i] = packed[width + 2 * i + 1] = re;
        packed[2 * i + 1] = im;
        packed[width + 2 * i] = -im;
      }
    }
  }
}

void AxisMatrix::apply(Batch<const double*> x, Batch<double*> y, Index count, Index width) const {
  if (along_) {
    apply_along(x, y, count, width);
  } else {
    apply_across(x, y, count, width);
  }
}

void AxisMatrix::apply_across(Batch<const double*> x, Batch<double*> y, Index count,
                              Index width) const {
  const Kernels& kernel = kernels();
  const Index doubles = complex_ ? 2 : 1, depth = cols_ * doubles;
  const bool packs = complex_ || x.data == y.data || rows_ > 3 * kernel.tile_rows;
  const Index chunk = packs ? (rows_ * depth > 256 * 256 ? 96 : kernel.tile_cols) : width;
  double* strips = packs ? scratch(Scratch::kPacked, depth * chunk) : nullptr;
  const Index b_row = packs ? kernel.tile_cols : x.row;
  for (Index index = 0; index < count; ++index) {
    for (Index col = 0; col < width; col += chunk) {
      const Index cols = std::min(chunk, width - col);
      const double* b = x.data + index * x.batch + col;
      if (packs) {
        kernel.pack(b, x.row, cols_, cols, complex_, strips);
        b = strips;
      }
      for (const Part& part : parts_) {
        const Index k = part.cols.count * doubles;
        multiply({part.rows.count, cols, k, part.packed.data(), kernel.tile_rows * k, 1,
                  kernel.tile_rows, b + part.cols.first * b_row,
                  kernel.tile_cols * (packs ? depth : 1), b_row * part.cols.step,
                  y.data + index * y.batch + part.rows.first * y.row + col,
                  y.row * part.rows.step});
      }
    }
  }
}

void AxisMatrix::apply_along(Batch<const double*> x, Batch<double*> y, Index count,
                             Index width) const {
  const Kernels& kernel = kernels();
  if (x.data == y.data) {
    double* copy = scratch(Scratch::kPacked, count * x.batch);
    std::copy_n(x.data, count * x.batch, copy);
    x.data = copy;
  }
  for (const Part& part : parts_) {
    const Index k = part.cols.count * width;
    multiply({count, part.rows.count * width, k, x.data + part.cols.first,
              kernel.tile_rows * x.batch, x.batch, part.cols.step, part.packed.data(),
              kernel.tile_cols * k, kernel.tile_cols, y.data + part.rows.first, y.batch});
  }
}

}  // namespace fpde
