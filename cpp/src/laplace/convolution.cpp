#include "laplace/convolution.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <stdexcept>

#include "laplace/rows.hpp"

namespace fpde::detail {

namespace {

using Complex = std::complex<double>;

constexpr Index kMostOrders = 12;
// States are multiplied by the weights this many times at once.
constexpr Index kBatch = 16;

constexpr auto kInverseFactorials = [] {
  std::array<double, kSeriesTerms + kMostOrders> values{1};
  for (std::size_t k = 1; k < values.size(); ++k)
    values[k] = values[k - 1] / static_cast<double>(k);
  return values;
}();

}  // namespace

Convolution::Convolution(const Complex* rates, Index count, const Signal& signal,
                         const Complex* checkpoints, Index rows, Index stride)
    : count_(count),
      padded_((count + kRateGroup - 1) / kRateGroup * kRateGroup),
      signal_(signal),
      checkpoints_(checkpoints),
      rows_(rows),
      stride_(stride),
      rates_(2 * padded_),
      inverses_(2 * padded_),
      largest_(padded_ / kRateGroup),
      rightmost_(padded_ / kRateGroup, std::numeric_limits<double>::lowest()),
      state_(2 * padded_) {
  if (signal.orders > kMostOrders) throw std::invalid_argument("a signal's degree is too high");
  for (Index q = 0; q < padded_; ++q) {
    const Complex rate = rates[std::min(q, count - 1)], inverse = 1.0 / rate;
    rates_[q] = rate.real();
    rates_[padded_ + q] = rate.imag();
    inverses_[q] = inverse.real();
    inverses_[padded_ + q] = inverse.imag();
    largest_[q / kRateGroup] = std::max(largest_[q / kRateGroup], std::abs(rate));
    rightmost_[q / kRateGroup] = std::max(rightmost_[q / kRateGroup], rate.real());
  }
}

// The states at this share of the current piece: exp(w) x + the sum of terms[k] phi_k(w), where
// phi_k(w) = the sum over j of w^j / (j + k)! = (exp(w) - its first k terms) / w^k.
void Convolution::step(double share, double* result) const {
  const Index orders = signal_.orders;
  std::array<double, kMostOrders> before{}, after{};
  std::array<double, kSeriesTerms> series{};
  double power = 1;
  for (Index k = 0; k < orders; ++k, power *= share) {
    const double term = before[k] = power * signal_.terms[piece_ * orders + k];
    for (Index j = 0; j < kSeriesTerms; ++j) series[j] += term * kInverseFactorials[j + k];
    for (Index j = 1; j <= k; ++j) after[j] += term * kInverseFactorials[k - j];
  }
  const double width = share * (signal_.edges[piece_ + 1] - signal_.edges[piece_]);
  kernels().relax({padded_, rates_.data(), inverses_.data(), largest_.data(), rightmost_.data(),
                   width, kInverseFactorials.data(), series.data(), before.data(), after.data(),
                   orders, state_.data(), result});
}

void Convolution::find(double time, double* result) {
  const double* edges = signal_.edges;
  if (!(time > edges[0])) {
    std::fill_n(result, 2 * padded_, 0.0);
    return;
  }
  const Index piece = std::lower_bound(edges + 1, edges + signal_.pieces, time) - edges - 1;
  const Index row = std::min(piece / stride_, rows_ - 1);
  if (piece_ > piece || piece_ < row * stride_) {
    piece_ = row * stride_;
    for (Index q = 0; q < count_; ++q) {
      state_[q] = checkpoints_[row * count_ + q].real();
      state_[padded_ + q] = checkpoints_[row * count_ + q].imag();
    }
  }
  for (; piece_ < piece; ++piece_) step(1, state_.data());
  step((time - edges[piece]) / (edges[piece + 1] - edges[piece]), result);
  if (time == edges[piece + 1]) {
    std::copy_n(result, 2 * padded_, state_.begin());
    ++piece_;
  }
}

void Convolution::states(const double* times, Index points, Complex* table) {
  std::vector<double> found(2 * padded_);
  for (Index p = 0; p < points; ++p) {
    find(times[p], found.data());
    for (Index q = 0; q < count_; ++q) table[p * count_ + q] = {found[q], found[padded_ + q]};
  }
}

void Convolution::sums(const double* times, Index points, const Complex* weights, Index columns,
                       double* table) {
  const Index depth = 2 * padded_;
  std::vector<double> parts(depth * columns), found(kBatch * depth);
  for (Index entry = 0; entry < count_ * columns; ++entry) {
    parts[entry] = weights[entry].real();
    parts[padded_ * columns + entry] = -weights[entry].imag();
  }
  for (Index first = 0; first < points; first += kBatch) {
    const Index batch = std::min(kBatch, points - first);
    for (Index p = 0; p < batch; ++p) find(times[first + p], found.data() + p * depth);
    combine_rows({table + first * columns, columns}, Update::kAssign, {found.data(), depth},
                 {parts.data(), columns}, depth, columns, batch);
  }
}

}  // namespace fpde::detail
