#include "products/three_products.hpp"

#include <algorithm>
#include <cmath>

#include "platform/compiler.hpp"

namespace fpde {
namespace {

/// So many fibres of the tensor are split, multiplied and merged at a time.
constexpr Index kChunk = 64;

/// Three real arrays, `size` apart: real parts, imaginary parts and their sums, or P, Q and R.
struct Planes {
  double* data;
  Index size;

  [[nodiscard]] double* plane(Index which) const { return data + which * size; }
  [[nodiscard]] Planes at(Index offset) const { return {data + offset, size}; }
};

/// Calls work(0), ..., work(count - 1), in runs of a fixed length that compilers vectorise at -O2.
template <class Work>
FPDE_INLINE void in_runs(Index count, const Work& work) {
  Index j = 0;
  for (; j + kLine <= count; j += kLine) {
    FPDE_UNROLL for (Index lane = 0; lane < kLine; ++lane) work(j + lane);
  }
  for (; j < count; ++j) work(j);
}

FPDE_NOINLINE void split(const double* FPDE_RESTRICT pairs, Index count, double* FPDE_RESTRICT re,
                         double* FPDE_RESTRICT im, double* FPDE_RESTRICT sum) {
  in_runs(count, [=](Index j) FPDE_INLINE_LAMBDA {
    re[j] = pairs[2 * j];
    im[j] = pairs[2 * j + 1];
    sum[j] = pairs[2 * j] + pairs[2 * j + 1];
  });
}

void split(const double* pairs, Index count, Planes to) {
  split(pairs, count, to.plane(0), to.plane(1), to.plane(2));
}

FPDE_NOINLINE void merge(Planes from, Index count, double* FPDE_RESTRICT pairs) {
  const double *p = from.plane(0), *q = from.plane(1), *r = from.plane(2);
  in_runs(count, [=](Index j) FPDE_INLINE_LAMBDA {
    pairs[2 * j] = p[j] - q[j];
    pairs[2 * j + 1] = r[j] - (p[j] + q[j]);
  });
}

void split_transposed(const Matrix& matrix, Planes to) {
  const Index width = kernels().strip_width, depth = matrix.cols;
  for (Index left = 0; left < matrix.rows; left += width) {
    for (Index top = 0; top < depth; top += kLine) {  // A few cache lines of each row at a time.
      for (Index j = 0; j < std::min(width, matrix.rows - left); ++j) {
        const double* row = matrix.data + 2 * (left + j) * depth;
        for (Index l = top; l < std::min(depth, top + kLine); ++l) {
          const Planes entry = to.at(left * depth + l * width + j);
          *entry.plane(0) = row[2 * l];
          *entry.plane(1) = row[2 * l + 1];
          *entry.plane(2) = row[2 * l] + row[2 * l + 1];
        }
      }
    }
  }
}

/// R - P - Q has the rounding error of |A| |X|. So have four products, unless a row is nearly real
/// or nearly imaginary: then they keep a small part of the result to its own precision.
bool mixes_parts(const double* row, Index count) {
  constexpr double kLeastShare = 0.125;
  double lesser = 0, greater = 0;
  for (Index j = 0; j < count; ++j) {
    const double re = std::abs(row[2 * j]), im = std::abs(row[2 * j + 1]);
    lesser += std::min(re, im);
    greater += std::max(re, im);
  }
  return lesser >= kLeastShare * greater;
}

std::pair<Planes, Planes> scratch_planes(Index size_in, Index size_out) {
  double* storage = scratch(Scratch::kPacked, 3 * (padded(size_in) + padded(size_out)));
  return {{storage, padded(size_in)}, {storage + 3 * padded(size_in), padded(size_out)}};
}

}  // namespace

bool ThreeProducts::suit(const Matrix& matrix, Index inner) {
  // Below these, splitting the tensor, or the matrix itself, costs what the fourth product does.
  constexpr Index kLeastSize = 64, kFewestFibres = 256;
  const bool fills_strips = inner == 2 || inner >= 2 * kStripUnit;
  if (!matrix.complex || std::min(matrix.rows, matrix.cols) < kLeastSize ||
      matrix.fibres < kFewestFibres || !fills_strips) {
    return false;
  }
  for (Index i = 0; i < matrix.rows; ++i) {
    if (!mixes_parts(matrix.data + 2 * i * matrix.cols, matrix.cols)) return false;
  }
  return true;
}

ThreeProducts::ThreeProducts(const Matrix& matrix, Index inner)
    : rows_(matrix.rows),
      cols_(matrix.cols),
      along_(inner == 2),
      size_(along_ ? round_up(rows_, kStripUnit) * cols_ : rows_ * padded(cols_)),
      entries_(3 * size_) {
  const Planes planes{entries_.data(), size_};
  if (along_) {
    split_transposed(matrix, planes);
    return;
  }
  for (Index i = 0; i < rows_; ++i) {
    split(matrix.data + 2 * i * cols_, cols_, planes.at(i * padded(cols_)));
  }
}

void ThreeProducts::apply(Batch<const double*> x, Batch<double*> y, Index count, Index width,
                          Lookahead* lookahead) const {
  if (along_) {
    for (Index top = 0; top < count; top += kChunk) {
      apply_along(x.data + top * x.batch, x.batch, y.data + top * y.batch, y.batch,
                  std::min(kChunk, count - top), lookahead);
    }
    return;
  }
  for (Index index = 0; index < count; ++index) {
    for (Index col = 0; col < width; col += 2 * kChunk) {
      apply_across(x.data + index * x.batch + col, x.row, y.data + index * y.batch + col, y.row,
                   std::min(kChunk, (width - col) / 2), lookahead);
    }
  }
}

void ThreeProducts::apply_across(const double* x, Index x_row, double* y, Index y_row, Index cols,
                                 Lookahead* lookahead) const {
  const Index strip = kernels().strip_width, stride = padded(kChunk);
  const auto [in, out] = scratch_planes(cols_ * kChunk, rows_ * stride);
  for (Index l = 0; l < cols_; ++l) {
    for (Index j = 0; j < cols; j += strip) {
      split(x + l * x_row + 2 * j, std::min(strip, cols - j), in.at(j * cols_ + l * strip));
    }
  }
  for (Index which = 0; which < 3; ++which) {
    Product product =
        plain_product(rows_, cols, cols_, entries_.data() + which * size_, padded(cols_),
                      in.plane(which), strip, out.plane(which), stride);
    product.b_strip = strip * cols_;
    product.lookahead = lookahead;
    multiply(product);
  }
  for (Index i = 0; i < rows_; ++i) merge(out.at(i * stride), cols, y + i * y_row);
}

void ThreeProducts::apply_along(const double* x, Index x_row, double* y, Index y_row, Index rows,
                                Lookahead* lookahead) const {
  const Index strip = kernels().strip_width, row_in = padded(cols_), row_out = padded(rows_);
  const auto [in, out] = scratch_planes(kChunk * row_in, kChunk * row_out);
  for (Index i = 0; i < rows; ++i) split(x + i * x_row, cols_, in.at(i * row_in));
  for (Index which = 0; which < 3; ++which) {
    Product product =
        plain_product(rows, rows_, cols_, in.plane(which), row_in, entries_.data() + which * size_,
                      strip, out.plane(which), row_out);
    product.b_strip = strip * cols_;
    product.lookahead = lookahead;
    multiply(product);
  }
  for (Index i = 0; i < rows; ++i) merge(out.at(i * row_out), rows_, y + i * y_row);
}

}  // namespace fpde
