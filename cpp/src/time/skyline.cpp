#include "time/skyline.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace fpde {
namespace {

using Pair = Skyline::Pair;

inline Pair times(const Pair& a, const Pair& b) {
  return {{a.real[0] * b.real[0] - a.imaginary[0] * b.imaginary[0],
           a.real[1] * b.real[1] - a.imaginary[1] * b.imaginary[1]},
          {a.real[0] * b.imaginary[0] + a.imaginary[0] * b.real[0],
           a.real[1] * b.imaginary[1] + a.imaginary[1] * b.real[1]}};
}

inline Pair minus(const Pair& a, const Pair& b) {
  return {{a.real[0] - b.real[0], a.real[1] - b.real[1]},
          {a.imaginary[0] - b.imaginary[0], a.imaginary[1] - b.imaginary[1]}};
}

inline void add_scaled(Pair& sum, double scale, const Pair& a) {
  for (int lane = 0; lane < 2; ++lane) {
    sum.real[lane] += scale * a.real[lane];
    sum.imaginary[lane] += scale * a.imaginary[lane];
  }
}

/// from - the sum of a[k] b[k].
inline Pair less_products(Pair from, const Pair* a, const Pair* b, Index count) {
  for (Index k = 0; k < count; ++k) from = minus(from, times(a[k], b[k]));
  return from;
}

Pair inverse(Pair a) {
  for (int lane = 0; lane < 2; ++lane) {
    const double scale = 1 / (std::abs(a.real[lane]) + std::abs(a.imaginary[lane]));
    const double real = a.real[lane] * scale;
    const double imaginary = a.imaginary[lane] * scale;
    const double factor = scale / (real * real + imaginary * imaginary);
    a.real[lane] = real * factor;
    a.imaginary[lane] = -imaginary * factor;
  }
  return a;
}

Pair paired(const Skyline::Complex& a, const Skyline::Complex& b) {
  return {{a.real(), b.real()}, {a.imag(), b.imag()}};
}

}  // namespace

Skyline::Skyline(const Index* rows, const Index* columns, Index count, Index size)
    : size_(size), firsts_(std::max<Index>(size, 0)), starts_{0} {
  std::iota(firsts_.begin(), firsts_.end(), 0);
  for (Index k = 0; k < count; ++k) {
    const auto [low, high] = std::minmax(rows[k], columns[k]);
    if (low < 0 || high >= size) throw std::invalid_argument("an entry lies outside the matrix");
    firsts_[high] = std::min(firsts_[high], low);
  }
  for (Index i = 0; i < size; ++i) starts_.push_back(starts_.back() + i - firsts_[i]);
  const Index half = starts_.back();
  places_.resize(count);
  for (Index k = 0; k < count; ++k) {
    const auto [low, high] = std::minmax(rows[k], columns[k]);
    const Index within = starts_[high] + low - firsts_[high];
    places_[k] = low == high ? 2 * half + low : within + (rows[k] == low ? half : 0);
  }
}

void Skyline::factorise(const double* entries, const Complex* diagonals, Index shifts) {
  const Index pivots = 2 * starts_.back();
  const Index length = pivots + size_;
  std::vector<double> matrix(length);
  for (Index k = 0; k < count(); ++k) matrix[places_[k]] += entries[k];
  shifts_ = shifts;
  factors_.resize((shifts + 1) / 2 * length);
  for (Index shift = 0; shift < shifts; shift += 2) {
    Pair* factors = &factors_[shift / 2 * length];
    for (Index k = 0; k < pivots; ++k) factors[k] = {{matrix[k], matrix[k]}, {0, 0}};
    const Complex* one = diagonals + shift * size_;
    const Complex* other = diagonals + std::min(shift + 1, shifts - 1) * size_;
    for (Index i = 0; i < size_; ++i) {
      factors[pivots + i] = paired(matrix[pivots + i] + one[i], matrix[pivots + i] + other[i]);
    }
    factorise(factors);
  }
}

void Skyline::factorise(Pair* factors) const {
  Pair* lower = factors;
  Pair* upper = lower + starts_.back();
  Pair* pivots = upper + starts_.back();
  for (Index i = 0; i < size_; ++i) {
    const Index own = starts_[i] - firsts_[i];
    for (Index j = firsts_[i]; j < i; ++j) {
      const Index from = std::max(firsts_[i], firsts_[j]);
      const Index here = own + from;
      const Index there = starts_[j] - firsts_[j] + from;
      upper[own + j] = less_products(upper[own + j], lower + there, upper + here, j - from);
      lower[own + j] =
          times(less_products(lower[own + j], lower + here, upper + there, j - from), pivots[j]);
    }
    pivots[i] =
        inverse(less_products(pivots[i], lower + starts_[i], upper + starts_[i], i - firsts_[i]));
  }
}

void Skyline::solve(Complex* loads) const {
  std::vector<Pair> x(size_);
  for (Index shift = 0; shift < shifts_; shift += 2) {
    substitute(&factors_[shift / 2 * (2 * starts_.back() + size_)], loads + shift * size_,
               loads + std::min(shift + 1, shifts_ - 1) * size_, x.data());
  }
}

void Skyline::solve_each(const Sums& sums, Complex* loads, Index columns) const {
  const auto is_outside = [&](Index owner) { return owner < 0 || owner >= sums.parts; };
  if (std::any_of(sums.owners, sums.owners + count(), is_outside)) {
    throw std::invalid_argument("an entry belongs to no part");
  }
  std::vector<Pair> factors(2 * starts_.back() + size_);
  std::vector<Pair> weights(sums.parts);
  std::vector<Pair> x(size_);
  for (Index one = 0; one < sums.count; one += 2) {
    const Index other = std::min(one + 1, sums.count - 1);
    for (Index part = 0; part < sums.parts; ++part) {
      weights[part] =
          paired(sums.weights[one * sums.parts + part], sums.weights[other * sums.parts + part]);
    }
    std::fill(factors.begin(), factors.end(), Pair{});
    for (Index k = 0; k < count(); ++k) {
      add_scaled(factors[places_[k]], sums.entries[k], weights[sums.owners[k]]);
    }
    factorise(factors.data());
    for (Index column = 0; column < columns; ++column) {
      substitute(factors.data(), loads + (one * columns + column) * size_,
                 loads + (other * columns + column) * size_, x.data());
    }
  }
}

void Skyline::substitute(const Pair* factors, Complex* one, Complex* other, Pair* x) const {
  const Pair* lower = factors;
  const Pair* upper = lower + starts_.back();
  const Pair* pivots = upper + starts_.back();
  for (Index i = 0; i < size_; ++i) {
    x[i] =
        less_products(paired(one[i], other[i]), lower + starts_[i], x + firsts_[i], i - firsts_[i]);
  }
  for (Index i = size_ - 1; i >= 0; --i) {
    const Pair found = times(x[i], pivots[i]);
    const Pair* column = upper + starts_[i];
    for (Index j = firsts_[i]; j < i; ++j) x[j] = minus(x[j], times(*column++, found));
    other[i] = {found.real[1], found.imaginary[1]};
    one[i] = {found.real[0], found.imaginary[0]};
  }
}

}  // namespace fpde
