#include "products/contraction.hpp"

#include <algorithm>

#include "platform/compiler.hpp"
#include "products/group.hpp"
#include "runtime/threads.hpp"

namespace fpde {
namespace {

/// Contracts a tensor with `lanes` rank-one tensors at once, given as weights[j][i * lanes + lane].
///
/// The tensor is seen as a matrix, with the last few axes as columns. A matrix product contracts
/// those; what is left is small, and is summed axis by axis as the rows go by.
class Contraction {
 public:
  Contraction(const std::vector<Index>& shape, std::vector<const double*> weights, Index lanes,
              bool dual)
      : shape_(shape),
        weights_(std::move(weights)),
        lanes_(lanes),
        dual_(dual),
        row_axes_(row_axes(shape)),
        cols_(volume(shape, row_axes_, count_of(shape))) {
    column_weights_.assign(weights_.back(), weights_.back() + shape.back() * lanes);
    for (Index axis = count_of(shape) - 2; axis >= row_axes_; --axis) {
      const Index known = count_of(column_weights_);
      std::vector<double> longer(shape[axis] * known, 0.0);
      for (Index i = 0; i < shape[axis]; ++i) {
        for (Index j = 0; j < known; j += lanes) {
          add_product(weights_[axis] + i * lanes, &column_weights_[j], &longer[i * known + j]);
        }
      }
      column_weights_ = std::move(longer);
    }
  }

  static Index row_axes(const std::vector<Index>& shape) {
    constexpr Index kEnoughColumns = 128, kMostColumns = 2048, kFewestRows = 16;
    Index axes = count_of(shape) - 1;
    for (Index cols = shape.back(); axes > 0 && cols < kEnoughColumns; --axes) {
      cols *= shape[axes - 1];
      if (cols > kMostColumns || volume(shape, 0, axes - 1) < kFewestRows) break;
    }
    return axes;
  }

  /// Adds the share of rows [first, last) to `result`, and their squares to `squares` if given.
  void add_rows(const double* x, Index first, Index last, double* result, double* squares) const {
    constexpr Index kRowsAtOnce = 24;
    const Index all_rows = volume(shape_, 0, row_axes_);
    double* products = scratch(Scratch::kTile, (kRowsAtOnce + row_axes_) * lanes_);
    double* partial = products + kRowsAtOnce * lanes_;  // One running sum for each row axis.
    std::fill_n(partial, row_axes_ * lanes_, 0.0);
    std::vector<Index> index(row_axes_);
    for (Index axis = row_axes_ - 1, rest = first; axis >= 0; rest /= shape_[axis--]) {
      index[axis] = rest % shape_[axis];
    }
    for (Index top = first; top < last; top += kRowsAtOnce) {
      const Index rows = std::min(kRowsAtOnce, last - top);
      const Index next = top + rows, ahead = std::min(kRowsAtOnce, all_rows - next);
      Lookahead lookahead;
      if (ahead > 0) look_ahead(lookahead, {x + next * cols_, cols_}, ahead, cols_);
      Product product = plain_product(rows, lanes_, cols_, x + top * cols_, cols_,
                                      column_weights_.data(), lanes_, products, lanes_);
      product.lookahead = &lookahead;
      multiply(product);
      const double* block = x + top * cols_;
      if (squares != nullptr) *squares += kernels().dot(block, block, rows * cols_);
      for (Index row = 0; row < rows; ++row) {
        double* carried = products + row * lanes_;
        Index axis = row_axes_ - 1;
        for (; axis >= 0; --axis) {
          double* sum = partial + axis * lanes_;
          add_product(weights_[axis] + index[axis] * lanes_, carried, sum);
          if (++index[axis] < shape_[axis] && top + row + 1 < last) break;
          index[axis] = 0;
          std::copy_n(sum, lanes_, carried);
          std::fill_n(sum, lanes_, 0.0);
        }
        for (Index lane = 0; axis < 0 && lane < lanes_; ++lane) result[lane] += carried[lane];
      }
    }
  }

 private:
  void add_product(const double* FPDE_RESTRICT a, const double* FPDE_RESTRICT b,
                   double* FPDE_RESTRICT sum) const {
    if (!dual_) {
      FPDE_UNROLL for (Index lane = 0; lane < lanes_; ++lane) sum[lane] += a[lane] * b[lane];
      return;
    }
    constexpr Index kHalf = kProbeLanes / 2;
    FPDE_UNROLL for (Index lane = 0; lane < kHalf; ++lane) {
      sum[lane] += a[lane] * b[lane];
      sum[kHalf + lane] += a[lane] * b[kHalf + lane] + a[kHalf + lane] * b[lane];
    }
  }

  std::vector<Index> shape_;
  std::vector<const double*> weights_;
  Index lanes_;
  bool dual_;
  Index row_axes_, cols_;
  std::vector<double> column_weights_;
};

/// Cuts the rows into bands by size alone, so that sums do not depend on the thread count.
struct Bands {
  Bands(const std::vector<Index>& shape, Index entries_each)
      : rows(volume(shape, 0, Contraction::row_axes(shape))),
        height(round_up(divide_up(entries_each, volume(shape) / rows), 24)),
        count(divide_up(rows, height)) {}

  [[nodiscard]] Index top(Index band) const { return std::min(rows, band * height); }

  Index rows, height, count;
};

}  // namespace

void contract_points(const double* x, const std::vector<Index>& shape,
                     const std::vector<const double*>& bases, Index points, double* result,
                     const Execution& execution) {
  constexpr Index kPointsAtOnce = 48, kBandEntries = Index{1} << 20;
  const Bands bands(shape, kBandEntries);
  std::vector<double> shares(bands.count * points, 0.0);
  const double flops = 2.0 * static_cast<double>(volume(shape)) * static_cast<double>(points + 8);
  const auto contract = [&](Index task) {
    const Index band = task % bands.count, first = task / bands.count * kPointsAtOnce;
    const Index lanes = std::min(kPointsAtOnce, points - first);
    std::vector<std::vector<double>> transposed(shape.size());
    std::vector<const double*> weights;
    for (Index axis = 0; axis < count_of(shape); ++axis) {
      const Index n = shape[axis];
      transposed[axis].resize(n * lanes);
      for (Index lane = 0; lane < lanes; ++lane) {
        const double* basis = bases[axis] + (first + lane) * n;
        for (Index i = 0; i < n; ++i) transposed[axis][i * lanes + lane] = basis[i];
      }
      weights.push_back(transposed[axis].data());
    }
    Contraction(shape, std::move(weights), lanes, false)
        .add_rows(x, bands.top(band), bands.top(band + 1), &shares[band * points + first], nullptr);
  };
  parallel_for(bands.count * divide_up(points, kPointsAtOnce), threads_for(flops, execution),
               execution, contract);
  std::fill_n(result, points, 0.0);
  for (Index i = 0; i < count_of(shares); ++i) result[i % points] += shares[i];
}

std::array<double, kProbeLanes + 1> probe(const double* x, const std::vector<Index>& shape,
                                          const std::vector<const double*>& weights, bool dual,
                                          const Execution& execution) {
  using Sums = std::array<double, kProbeLanes + 1>;
  constexpr Index kBandEntries = Index{1} << 16;
  const Bands bands(shape, kBandEntries);
  const Contraction contraction(shape, weights, kProbeLanes, dual);
  std::vector<Sums> shares(bands.count);
  const double flops = 32.0 * static_cast<double>(volume(shape));
  parallel_for(bands.count, threads_for(flops, execution), execution, [&](Index band) {
    Sums share{};
    contraction.add_rows(x, bands.top(band), bands.top(band + 1), share.data(), &share.back());
    shares[band] = share;
  });
  Sums total{};
  for (const Sums& share : shares) {
    for (Index lane = 0; lane <= kProbeLanes; ++lane) total[lane] += share[lane];
  }
  return total;
}

}  // namespace fpde
