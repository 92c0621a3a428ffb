#include "time/history.hpp"

#include <algorithm>
#include <cmath>

#include "platform/compiler.hpp"
#include "products/axis_matrix.hpp"
#include "time/exponentials.hpp"

namespace fpde {
namespace {

using Number = std::complex<double>;

/// exp(-kForgotten) is below rounding.
constexpr double kForgotten = 40;
/// Between neighbours, a rate this many times 1 / width adds less than rounding.
constexpr double kFastest = 1e19;

// std::complex guards against overflow and NaN, at several times the cost.
double times(double a, double b) { return a * b; }
Number times(Number a, Number b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

double exp_less_one(double x) { return std::expm1(x); }
Number exp_less_one(Number z) {
  const double less = std::expm1(z.real()), sine = std::sin(z.imag() / 2);
  return {less - 2 * sine * sine * (1 + less), 2 * sine * std::cos(z.imag() / 2) * (1 + less)};
}

// x += change x, which keeps a slow rate's digits. Loops of even length get vectors at -O2.
FPDE_NOINLINE void decay(double change, double* x, Index count) {
  const Index even = count & ~Index{1};
  for (Index j = 0; j < even; ++j) x[j] += change * x[j];
  if (even < count) x[even] += change * x[even];
}

FPDE_NOINLINE void decay(Number change, double* FPDE_RESTRICT re, double* FPDE_RESTRICT im,
                         Index count) {
  const double a = change.real(), b = change.imag();
  const auto update = [&](Index j) {
    const double x = re[j], y = im[j];
    re[j] = x + (a * x - b * y);
    im[j] = y + (a * y + b * x);
  };
  const Index even = count & ~Index{1};
  for (Index j = 0; j < even; ++j) update(j);
  if (even < count) update(even);
}

void add_product(Product product) {
  product.update = Update::kAdd;
  if (product.m > 0 && product.k > 0) multiply(product);
}

}  // namespace

template <class Scalar>
History<Scalar>::History(const Kernel<Scalar>& kernel, Index columns, Index extra_rows)
    : rates_(kernel.rates), columns_(columns), extra_rows_(extra_rows) {
  for (Index input = 0; input < count_of(kernel.weights); ++input) {
    const std::vector<Scalar>& weights = kernel.weights[input];
    if (weights.size() != rates_.size()) throw std::invalid_argument("a rate needs a weight");
    if (std::any_of(weights.begin(), weights.end(), [](Scalar w) { return w != 0.0; })) {
      used_.push_back(input);
      weights_.push_back(weights);
    }
  }
}

template <class Scalar>
Index History<Scalar>::rates_below(double limit) const {
  const auto is_below = [limit](Scalar rate) { return std::real(rate) < limit; };
  return std::partition_point(rates_.begin(), rates_.end(), is_below) - rates_.begin();
}

template <class Scalar>
void History<Scalar>::find_moments(Element& element, Index rates) const {
  const Index rows = element.rows, known = element.rates;
  element.rates = rates;
  element.moments.resize(rates * rows);
  for (Index k = known; k < rates; ++k) {
    detail::exponential_moments(rates_[k] * element.width, rows, &element.moments[k * rows], 1);
  }
}

template <class Scalar>
void History<Scalar>::find_sources(const Element& element, Index first, Index last) {
  const Index width = count_of(used_) * element.rows;
  const double root = std::sqrt(element.width);
  sources_.resize(kParts * last * width);
  for (Index k = first; k < last; ++k) {
    double* to = &sources_[kParts * k * width];
    for (const std::vector<Scalar>& weights : weights_) {
      for (Index n = 0; n < element.rows; ++n, ++to) {
        const Scalar source = times(root * weights[k], element.moments[k * element.rows + n]);
        *to = std::real(source);
        if constexpr (kParts == 2) to[width] = std::imag(source);
      }
    }
  }
}

template <class Scalar>
void History<Scalar>::add_sources(Index first, Index last) {
  const Index width = count_of(used_) * last_.rows, row = kParts * first;
  add_product(plain_product(kParts * (last - first), columns_, width, sources_.data() + row * width,
                            width, last_inputs_.data(), columns_, states_.data() + row * columns_,
                            columns_));
}

template <class Scalar>
void History<Scalar>::add_load(double width, Index count, double* load) {
  if (used_.empty()) return;
  next_.width = width;
  next_.rows = count + extra_rows_;
  next_.lasting = rates_below(kForgotten / width);
  next_.rates = 0;
  find_moments(next_,
               rates_below(kFastest / (last_.rows > 0 ? std::min(width, last_.width) : width)));
  if (last_.rows == 0) return;

  const Index rates = next_.rates, pitch = kParts * rates;
  if (const Index known = last_.rates; rates > known) {
    find_moments(last_, rates);
    find_sources(last_, known, rates);
  }
  // The same moments seen from the lower edge, conjugated so that real products give real parts.
  tests_.resize(count * pitch);
  for (Index n = 0; n < count; ++n) {
    const double sign = std::sqrt(width) * (n % 2 == 0 ? 1 : -1);
    for (Index k = 0; k < rates; ++k) {
      const Scalar moment = next_.moments[k * next_.rows + n];
      tests_[n * pitch + kParts * k] = sign * std::real(moment);
      if constexpr (kParts == 2) tests_[n * pitch + 2 * k + 1] = -sign * std::imag(moment);
    }
  }
  const Index kept = kParts * last_.lasting, inputs = count_of(used_) * last_.rows;
  add_product(plain_product(count, columns_, kept, tests_.data(), pitch, states_.data(), columns_,
                            load, columns_));
  if (kept == pitch) return;
  neighbour_.assign(count * inputs, 0);
  add_product(plain_product(count, inputs, pitch - kept, tests_.data() + kept, pitch,
                            sources_.data() + kept * inputs, inputs, neighbour_.data(), inputs));
  add_product(plain_product(count, columns_, inputs, neighbour_.data(), inputs, last_inputs_.data(),
                            columns_, load, columns_));
}

template <class Scalar>
void History<Scalar>::absorb(const std::vector<const double*>& inputs) {
  if (used_.empty()) return;
  const Index lasting = next_.lasting;
  states_.resize(kParts * lasting * columns_, 0);
  if (last_.rows > 0) add_sources(std::min(last_.lasting, lasting), lasting);
  for (Index k = 0; k < lasting; ++k) {
    double* re = &states_[kParts * k * columns_];
    const Scalar change = exp_less_one(-next_.width * rates_[k]);
    if constexpr (kParts == 1) {
      decay(change, re, columns_);
    } else {
      decay(change, re, re + columns_, columns_);
    }
  }
  std::swap(last_, next_);
  const Index size = last_.rows * columns_;
  last_inputs_.resize(count_of(used_) * size);
  for (Index c = 0; c < count_of(used_); ++c) {
    std::copy_n(inputs[used_[c]], size, &last_inputs_[c * size]);
  }
  find_sources(last_, 0, last_.rates);
  add_sources(0, lasting);
}

template class History<double>;
template class History<Number>;

}  // namespace fpde
