#include "time/exponentials.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>
#include <type_traits>

namespace fpde::detail {

namespace {

using Complex = std::complex<double>;
using Index = std::int64_t;

// exp(-kDecayed) is lost to rounding beside 1, as is kNegligible.
constexpr double kDecayed = 42;
constexpr double kNegligible = 1e-18;

// Complex arithmetic without the library's slow care for infinities.
double times(double a, double b) { return a * b; }
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
double size_of(double a) { return std::abs(a); }
double size_of(Complex a) { return std::abs(a.real()) + std::abs(a.imag()); }
double inverse(double a) { return 1 / a; }
Complex inverse(Complex a) {
  const double scale = 1 / size_of(a);
  const Complex unit = a * scale;
  return std::conj(unit) * (scale / (unit.real() * unit.real() + unit.imag() * unit.imag()));
}
double conjugate(double a) { return a; }
Complex conjugate(Complex a) { return std::conj(a); }

template <class T>
T faded(T decay) {
  return std::real(decay) > kDecayed ? T(0) : std::exp(-decay);
}

// exp(-x) i_n(x), the modified spherical Bessel functions, by their recurrence. It runs upward
// stably where x is large beside n^2.
template <class T>
void bessel_upward(T x, Index count, T* values, Index stride) {
  const T reciprocal = inverse(x);
  const T far = faded(2.0 * x);
  T before = 0.5 * times(reciprocal, 1.0 + far);
  T last = 0.5 * times(reciprocal, 1.0 - far);
  for (Index n = 0; n < count; ++n) {
    values[n * stride] = last;
    const T next = before - static_cast<double>(2 * n + 1) * times(reciprocal, last);
    before = last;
    last = next;
  }
}

// The same from the ratios i_n / i_(n-1), a continued fraction.
template <class T>
void bessel_downward(T x, Index count, T* values, Index stride) {
  const double size = size_of(x);
  const auto n = static_cast<double>(count);
  Index top = size < 1e-6 ? 3 : 7;
  if (size > 1e-2) {
    const double damped = std::sqrt(n * n + kDecayed * size * size / std::max(std::real(x), 1e-9));
    top = 8 + static_cast<Index>(std::min(damped, n + 2 * size));
  }
  for (Index k = top + 1; k < count; ++k) values[k * stride] = 0;
  T ratio = 0;
  for (Index k = top; k > 0; --k) {
    ratio = times(x, inverse(static_cast<double>(2 * k + 1) + times(x, ratio)));
    if (k < count) values[k * stride] = ratio;
  }
  values[0] = inverse(1.0 + x + times(x, ratio));
  for (Index k = 1; k < count; ++k) {
    const T value = times(values[k * stride], values[(k - 1) * stride]);
    values[k * stride] = size_of(value) < 1e-100 ? T(0) : value;  // no slow subnormals
  }
}

template <class T>
void bessel(T x, Index count, T* values, Index stride) {
  if (size_of(x) > std::max(static_cast<double>(count * count) / 4, 3.0)) {
    bessel_upward(x, count, values, stride);
  } else {
    bessel_downward(x, count, values, stride);
  }
}

// The real part of the sum of a[k] conj(b[k]), in several partial sums that make one vector.
template <class T>
double real_dot(const T* a, const T* b, Index count) {
  constexpr Index kLanes = 4;
  const auto* x = reinterpret_cast<const double*>(a);
  const auto* y = reinterpret_cast<const double*>(b);
  const Index length = std::is_same_v<T, double> ? count : 2 * count;
  double sums[kLanes] = {};
  Index k = 0;
  for (; k + kLanes <= length; k += kLanes) {
    for (Index lane = 0; lane < kLanes; ++lane) sums[lane] += x[k + lane] * y[k + lane];
  }
  for (; k < length; ++k) sums[0] += x[k] * y[k];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// For each polynomial and rate, the integral of L(y) exp(-rate (upper edge - y)); and the first
// rate at which that counts beside the element's mean.
template <class T>
struct Moments {
  Moments(const std::vector<double>& widths, const std::vector<Index>& starts,
          const std::vector<T>& rates)
      : length(static_cast<Index>(rates.size())),
        table(starts.back() * length),
        first(starts.back()) {
    for (std::size_t e = 0; e < widths.size(); ++e) {
      const Index count = starts[e + 1] - starts[e];
      for (Index k = 0; k < length; ++k) {
        bessel(rates[k] * (widths[e] / 2), count, row(starts[e]) + k, length);
      }
      for (Index n = 0; n < count; ++n) {
        T* values = row(starts[e] + n);
        Index k = 0;
        while (n > 0 && k < length && size_of(values[k]) < kNegligible) ++k;
        first[starts[e] + n] = k;
        const double norm = std::sqrt(static_cast<double>(2 * n + 1) * widths[e]);
        for (; k < length; ++k) values[k] *= norm;
      }
    }
  }

  T* row(Index polynomial) { return table.data() + polynomial * length; }

  Index length;
  std::vector<T> table;
  std::vector<Index> first;
};

}  // namespace

template <class T>
void exponential_moments(T decay, Index count, T* moments, Index stride) {
  bessel(decay / 2.0, count, moments, stride);
  for (Index n = 0; n < count; ++n) moments[n * stride] *= std::sqrt(2 * n + 1);
}

template <class T>
void exponential_blocks(const std::vector<double>& widths, const std::vector<Index>& counts,
                        const std::vector<T>& rates, const std::vector<T>& weights,
                        double* matrix) {
  std::vector<Index> starts(counts.size() + 1);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  Moments<T> moments(widths, starts, rates);
  const Index length = moments.length;
  const auto elements = static_cast<Index>(widths.size());
  std::vector<T> decays(elements * length);
  for (Index e = 0; e < elements; ++e) {
    for (Index k = 0; k < length; ++k) decays[e * length + k] = faded(rates[k] * widths[e]);
  }
  std::vector<T> carried;  // the weights, decayed over the gap between the two elements
  std::vector<T> test(length);
  for (Index e = 1; e < elements; ++e) {
    carried = weights;
    Index stop = length;
    double gap = 0;
    for (Index f = e - 1; f >= 0; --f) {
      for (Index i = starts[e]; i < starts[e + 1] && moments.first[i] < stop; ++i) {
        const double sign = (i - starts[e]) % 2 == 0 ? 1 : -1;
        const T* own = moments.row(i);
        for (Index k = moments.first[i]; k < stop; ++k) {
          test[k] = conjugate(times(carried[k], own[k]));
        }
        for (Index j = starts[f]; j < starts[f + 1] && moments.first[j] < stop; ++j) {
          const Index from = std::max(moments.first[i], moments.first[j]);
          matrix[i * starts.back() + j] =
              sign * real_dot(test.data() + from, moments.row(j) + from, stop - from);
        }
      }
      gap += widths[f];
      while (stop > 0 && std::real(rates[stop - 1]) * gap > kDecayed) --stop;
      for (Index k = 0; k < stop; ++k) carried[k] = times(carried[k], decays[f * length + k]);
    }
  }
}

template void exponential_moments(double, Index, double*, Index);
template void exponential_moments(Complex, Index, Complex*, Index);
template void exponential_blocks(const std::vector<double>&, const std::vector<Index>&,
                                 const std::vector<double>&, const std::vector<double>&, double*);
template void exponential_blocks(const std::vector<double>&, const std::vector<Index>&,
                                 const std::vector<Complex>&, const std::vector<Complex>&, double*);

}  // namespace fpde::detail
