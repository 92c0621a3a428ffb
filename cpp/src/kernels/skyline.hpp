// LU factors of complex matrices with one skyline, a matrix in each lane.
#pragma once

#include "relax.hpp"

namespace fpde {
namespace {

constexpr Index kEntry = 2 * kLanes;

FPDE_INLINE Vectors load_entry(const double* from) { return {load(from), load(from + kLanes)}; }

FPDE_INLINE void store_entry(double* to, Vectors value) {
  store(to, value.re);
  store(to + kLanes, value.im);
}

/// from - the sum of a[k] b[k], in four sums that need not wait for each other.
FPDE_INLINE Vectors less_products(const double* from, const double* a, const double* b,
                                  Index count) {
  Vectors first = load_entry(from);
  Vectors second{};
  for (Index k = 0; k < count * kEntry; k += kEntry) {
    const Vectors x = load_entry(a + k);
    const Vectors y = load_entry(b + k);
    first = {subtract_product(first.re, x.re, y.re), subtract_product(first.im, x.re, y.im)};
    second = {add_product(second.re, x.im, y.im), subtract_product(second.im, x.im, y.re)};
  }
  return {first.re + second.re, first.im + second.im};
}

/// In place. It is scaled first, lest its square overflow or vanish.
FPDE_INLINE void invert_entry(double* entry) {
  double sizes[kLanes];
  for (Index lane = 0; lane < kLanes; ++lane) {
    const double re = entry[lane];
    const double im = entry[kLanes + lane];
    sizes[lane] = (re > -re ? re : -re) + (im > -im ? im : -im);
  }
  const Vector scale = reciprocal(load(sizes));
  const Vectors z{scale * load(entry), scale * load(entry + kLanes)};
  const Vector factor = scale * reciprocal(add_product(z.re * z.re, z.im, z.im));
  store_entry(entry, {z.re * factor, -z.im * factor});
}

inline void factorise_skyline(const SkylineFactors& matrix) {
  const Index* firsts = matrix.firsts;
  const Index* starts = matrix.starts;
  double* lower = matrix.entries;
  double* upper = lower + starts[matrix.size] * kEntry;
  double* pivots = upper + starts[matrix.size] * kEntry;
  for (Index i = 0; i < matrix.size; ++i) {
    const Index own = starts[i] - firsts[i];
    for (Index j = firsts[i]; j < i; ++j) {
      const Index from = firsts[i] > firsts[j] ? firsts[i] : firsts[j];
      const Index here = (own + from) * kEntry;
      const Index there = (starts[j] - firsts[j] + from) * kEntry;
      const Index place = (own + j) * kEntry;
      const Vectors above = less_products(upper + place, lower + there, upper + here, j - from);
      const Vectors left = less_products(lower + place, lower + here, upper + there, j - from);
      store_entry(upper + place, above);
      store_entry(lower + place, times_plus(left, load_entry(pivots + j * kEntry), Vector{}));
    }
    double* pivot = pivots + i * kEntry;
    const Index start = starts[i] * kEntry;
    store_entry(pivot, less_products(pivot, lower + start, upper + start, i - firsts[i]));
    invert_entry(pivot);
  }
}

inline void substitute_skyline(const SkylineFactors& matrix, double* x) {
  const Index* firsts = matrix.firsts;
  const Index* starts = matrix.starts;
  const double* lower = matrix.entries;
  const double* upper = lower + starts[matrix.size] * kEntry;
  const double* pivots = upper + starts[matrix.size] * kEntry;
  for (Index i = 0; i < matrix.size; ++i) {
    double* own = x + i * kEntry;
    const double* row = lower + starts[i] * kEntry;
    store_entry(own, less_products(own, row, x + firsts[i] * kEntry, i - firsts[i]));
  }
  for (Index i = matrix.size - 1; i >= 0; --i) {
    const Vectors found =
        times_plus(load_entry(x + i * kEntry), load_entry(pivots + i * kEntry), Vector{});
    store_entry(x + i * kEntry, found);
    const double* column = upper + (starts[i] - firsts[i]) * kEntry;
    for (Index k = (i - 1) * kEntry; k >= firsts[i] * kEntry; k -= kEntry) {
      const Vectors a = load_entry(column + k);
      const Vectors y = load_entry(x + k);
      const Vector re = add_product(subtract_product(y.re, a.re, found.re), a.im, found.im);
      const Vector im = subtract_product(subtract_product(y.im, a.re, found.im), a.im, found.re);
      store_entry(x + k, {re, im});
    }
  }
}

}  // namespace
}  // namespace fpde
