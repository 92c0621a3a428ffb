#include "products/axis_matrix.hpp"

#include <algorithm>

#include "products/three_products.hpp"

namespace fpde {
namespace {

/// The longest sum of one product, and the doubles of A that stay in the second-level cache.
constexpr Index kDepth = 512, kBlockOfA = 24576;
/// A matrix of up to this many rows reads the tensor where it lies.
constexpr Index kMostUnpackedRows = 32;
/// Columns are packed a few at a time, to stay in the first-level cache, unless the matrix is so
/// large that reading it again costs more.
constexpr Index kSmallMatrix = 16384, kNarrowChunk = 32, kWideChunk = 128;

/// Whether rows this far apart fall in so few sets of a first-level cache that they evict each
/// other.
bool crowds_cache(Index rows, Index stride) {
  constexpr Index kWays = 8, kDoublesPerWay = 512;
  return rows * std::min(stride & -stride, kDoublesPerWay) > kWays * kDoublesPerWay;
}

bool has_imaginary_part(const Matrix& matrix) {
  for (Index i = 0; matrix.complex && i < matrix.rows * matrix.cols; ++i) {
    if (matrix.data[2 * i + 1] != 0) return true;
  }
  return false;
}

}  // namespace

void multiply(const Product& product) {
  const Kernels& kernel = kernels();
  const Index room = product.complex ? kBlockOfA / 2 : kBlockOfA;
  if (product.k <= kDepth && product.m * product.k <= room) {
    kernel.multiply(product);
    return;
  }
  const Index depth = divide_up(product.k, divide_up(product.k, kDepth));
  const Index height = round_up(room / depth, 24);
  Product block = product;
  block.batches = 1;
  for (Index batch = 0; batch < product.batches; ++batch) {
    for (Index i = 0; i < product.m; i += height) {
      block.m = std::min(height, product.m - i);
      block.c = product.c + batch * product.c_batch + i * product.c_row;
      block.update = product.update;
      for (Index l = 0; l < product.k; l += depth) {
        block.k = std::min(depth, product.k - l);
        block.a = product.a + i * product.a_row + l * product.a_col;
        block.b = product.b + batch * product.b_batch + l * product.b_row;
        kernel.multiply(block);
        if (block.update == Update::kAssign) block.update = Update::kAdd;
      }
    }
  }
}

Product plain_product(Index m, Index n, Index k, const double* a, Index a_row, const double* b,
                      Index b_row, double* c, Index c_row) {
  return {m, n, k, a, a_row, 1, b, kernels().strip_width, b_row, c, c_row};
}

AxisMatrix::AxisMatrix(const Matrix& matrix, Index inner)
    : rows_(matrix.rows),
      cols_(matrix.cols),
      along_(inner == (matrix.complex ? 2 : 1)),
      complex_(along_ ? matrix.complex : has_imaginary_part(matrix)) {
  constexpr Index kBand = 12;
  const std::vector<Submatrix> submatrices =
      matrix.complex ? std::vector<Submatrix>{{{0, 1, rows_}, {0, 1, cols_}}}
                     : dense_parts(matrix.data, rows_, cols_, along_ ? kStripUnit : kBand, along_);
  if (submatrices.size() == 1 && submatrices[0].cols.count == cols_)
    gemm_ = Gemm(matrix.blas, rows_, cols_, complex_, inner);
  if (!gemm_ && ThreeProducts::suit(matrix, inner)) {
    three_ = std::make_shared<ThreeProducts>(matrix, inner);
    doubles_ = 3 * rows_ * cols_ / 2;
    return;
  }
  for (const Submatrix& submatrix : submatrices) {
    Part& part = parts_.emplace_back(Part{submatrix.rows, submatrix.cols, {}});
    doubles_ += part.rows.count * part.cols.count * (complex_ ? 2 : 1);
    if (along_ && !gemm_) {
      copy_transposed(matrix, part);
    } else {
      copy_rows(matrix, part);
    }
  }
}

void AxisMatrix::copy_rows(const Matrix& matrix, Part& part) const {
  const Index given = matrix.complex ? 2 : 1, length = part.cols.count * (complex_ ? 2 : 1);
  const Index step = complex_ ? 1 : given * part.cols.step;
  part.stride = length < 64 ? length : padded(length);
  double* to = part.entries.reserve(part.rows.count * part.stride);
  for (Index i = 0; i < part.rows.count; ++i, to += part.stride) {
    const Index row = part.rows.first + i * part.rows.step;
    const double* from = matrix.data + (row * matrix.cols + part.cols.first) * given;
    if (step == 1) std::copy_n(from, length, to);
    for (Index j = 0; step > 1 && j < length; ++j) to[j] = from[j * step];
  }
}

void AxisMatrix::copy_transposed(const Matrix& matrix, Part& part) {
  const Index doubles = matrix.complex ? 2 : 1, depth = part.cols.count;
  const Index outputs = part.rows.count * doubles, width = kernels().strip_width;
  part.stride = std::min(width, round_up(outputs, kLine));
  double* strips = part.entries.reserve(divide_up(outputs, width) * depth * part.stride);
  for (Index left = 0; left < outputs; left += width, strips += depth * width) {
    for (Index top = 0; top < depth; top += kLine) {  // A cache line of each row at a time.
      for (Index j = 0; j < std::min(width, outputs - left); ++j) {
        const Index row = part.rows.first + ((left + j) >> (doubles - 1));
        const double* from =
            matrix.data + (row * matrix.cols + part.cols.first) * doubles + (j & (doubles - 1));
        for (Index l = top; l < std::min(depth, top + kLine); ++l) {
          strips[l * part.stride + j] = from[l * part.cols.step * doubles];
        }
      }
    }
  }
}

void AxisMatrix::apply(Batch<const double*> x, Batch<double*> y, Index count, Index width,
                       Lookahead* lookahead) const {
  if (gemm_) {
    apply_by_blas(x, y, count, width);
  } else if (three_) {
    three_->apply(x, y, count, width, lookahead);
  } else if (along_) {
    apply_along(x, y, count, lookahead);
  } else {
    apply_across(x, y, count, width, lookahead);
  }
}

void AxisMatrix::apply_across(Batch<const double*> x, Batch<double*> y, Index count, Index width,
                              Lookahead* lookahead) const {
  const Kernels& kernel = kernels();
  const Index doubles = complex_ ? 2 : 1;
  const auto multiply_parts = [&](Batch<const double*> b, Index b_strip, double* c, Index batches,
                                  Index cols) {
    for (const Part& part : parts_) {
      multiply({part.rows.count, cols, part.cols.count, part.entries.data(), part.stride, doubles,
                b.data + part.cols.first * b.row, b_strip, b.row * part.cols.step,
                c + part.rows.first * y.row, y.row * part.rows.step, Update::kAssign, complex_,
                batches, b.batch, y.batch, lookahead});
    }
  };
  // A copy repays itself if the original would not stay in cache, or is unaligned and read often.
  const bool aligned = reinterpret_cast<std::uintptr_t>(x.data) % (kLine * sizeof(double)) == 0;
  const bool reads_well = (aligned && x.row == padded(x.row)) || width <= kernel.strip_width;
  const bool read_seldom = doubles_ <= kMostUnpackedRows * cols_ && !crowds_cache(cols_, x.row);
  if (x.data != y.data && (reads_well || read_seldom)) {
    multiply_parts(x, kernel.strip_width, y.data, count, width);
    return;
  }
  const Index chunk = doubles_ > kSmallMatrix ? kWideChunk : kNarrowChunk;
  double* strips = scratch(Scratch::kPacked, cols_ * chunk);
  for (Index index = 0; index < count; ++index) {
    for (Index col = 0; col < width; col += chunk) {
      const Index cols = std::min(chunk, width - col);
      kernel.pack(x.data + index * x.batch + col, x.row, cols_, cols, strips);
      multiply_parts({strips, 0, kernel.strip_width}, kernel.strip_width * cols_,
                     y.data + index * y.batch + col, 1, cols);
    }
  }
}

void AxisMatrix::apply_along(Batch<const double*> x, Batch<double*> y, Index count,
                             Lookahead* lookahead) const {
  const Index doubles = complex_ ? 2 : 1;
  if (x.data == y.data) {
    const Index length = cols_ * doubles, stride = length < 64 ? length : padded(length);
    double* copy = scratch(Scratch::kPacked, count * stride);
    for (Index i = 0; i < count; ++i) std::copy_n(x.data + i * x.batch, length, copy + i * stride);
    x = {copy, stride, 0};
  }
  for (const Part& part : parts_) {
    multiply({count, part.rows.count * doubles, part.cols.count, x.data + part.cols.first, x.batch,
              part.cols.step * doubles, part.entries.data(), part.stride * part.cols.count,
              part.stride, y.data + part.rows.first, y.batch, Update::kAssign, complex_, 1, 0, 0,
              lookahead});
  }
}

void AxisMatrix::apply_by_blas(Batch<const double*> x, Batch<double*> y, Index count,
                               Index width) const {
  const Index doubles = complex_ ? 2 : 1;
  const Rows<const double*> matrix{parts_[0].entries.data(), parts_[0].stride};
  const auto source = [&](Rows<const double*> given, Index rows, Index length) {
    if (x.data != y.data) return given;
    double* copy = scratch(Scratch::kPacked, rows * padded(length));
    kernels().copy_rows(given.data, given.stride, copy, padded(length), rows, length, false);
    return Rows<const double*>{copy, padded(length)};
  };
  if (along_) {
    gemm_.multiply(count, rows_, cols_, source({x.data, x.batch}, count, cols_ * doubles), matrix,
                   true, {y.data, y.batch});
    return;
  }
  for (Index i = 0; i < count; ++i) {
    gemm_.multiply(rows_, width / doubles, cols_, matrix,
                   source({x.data + i * x.batch, x.row}, cols_, width), false,
                   {y.data + i * y.batch, y.row});
  }
}

}  // namespace fpde
