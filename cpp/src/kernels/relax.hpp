// One exact step of x' = rate x + polynomial, for many complex rates at once.
#pragma once

#include "simd.hpp"

namespace fpde {
namespace {

struct Vectors {
  Vector re, im;
};

/// a b + c, for a real c.
FPDE_INLINE Vectors times_plus(Vectors a, Vectors b, Vector c) {
  return {subtract_product(add_product(c, a.re, b.re), a.im, b.im),
          add_product(a.re * b.im, a.im, b.re)};
}

/// How many terms of the series of exp(w) reach 1e-16, for |w| <= size <= 1.
inline int series_terms(double size) {
  if (size < 1e-4) return size < 1e-8 ? 2 : 4;
  if (size < 0.1) return size < 1e-2 ? 7 : 10;
  return size < 0.5 ? 15 : kSeriesTerms;
}

/// The sum over k < count of coefficients[k] w^k.
FPDE_INLINE Vectors horner(const double* coefficients, Index count, Vectors w) {
  Vectors sum{broadcast(coefficients[count - 1]), Vector{}};
  for (Index k = count - 2; k >= 0; --k) sum = times_plus(sum, w, broadcast(coefficients[k]));
  return sum;
}

/// By scaling and squaring, for |w| <= size.
FPDE_INLINE Vectors exponential(Vectors w, double size, const double* inverse_factorials) {
  int squarings = 0;
  double scale = 1;
  for (; size * scale >= 0.5 && scale > 0; ++squarings) scale /= 2;
  Vectors value = horner(inverse_factorials, 15, {scale * w.re, scale * w.im});
  for (; squarings > 0; --squarings) value = times_plus(value, value, Vector{});
  return value;
}

inline void relax(const Relaxation& step) {
  constexpr double kDecayed = -40;   // the exponent beyond which a state is forgotten
  constexpr double kFloor = 1e-200;  // keeps idle states from turning subnormal, which is slow
  const Index count = step.count;
  for (Index q = 0; q < count; q += kLanes) {
    const Index group = q / kRateGroup;
    const double size = step.largest[group] * step.width;
    const Vectors w{step.width * load(step.rates + q), step.width * load(step.rates + count + q)};
    const Vectors x{load(step.from + q), load(step.from + count + q)};
    Vectors next{};
    if (size <= 1) {
      const int terms = series_terms(size);
      const Vectors gained = horner(step.series, terms, w);
      next = times_plus(horner(step.inverse_factorials, terms, w), x, gained.re);
      next.im = next.im + gained.im;
    } else {
      const double per_width = 1 / step.width;
      const Vectors inverse{per_width * load(step.inverses + q),
                            per_width * load(step.inverses + count + q)};
      const Vectors after = horner(step.after, step.orders, inverse);
      next = {-after.re, -after.im};
      if (step.rightmost[group] * step.width > kDecayed) {
        const Vectors before = horner(step.before, step.orders, inverse);
        next = times_plus(exponential(w, size, step.inverse_factorials),
                          {x.re + before.re, x.im + before.im}, next.re);
        next.im = next.im - after.im;
      }
    }
    store(step.to + q, next.re + kFloor);
    store(step.to + count + q, next.im + kFloor);
  }
}

}  // namespace
}  // namespace fpde
