#include "time/evolution.hpp"

#include <array>
#include <stdexcept>

#include "platform/compiler.hpp"

namespace fpde {
namespace {

/// A diagonal block of T, and the entries of a vector that it acts on.
struct Block {
  double a, b, c, d;
};
struct Pair {
  double x, y;
};

Block operator*(double s, const Block& m) { return {s * m.a, s * m.b, s * m.c, s * m.d}; }
Block operator-(const Block& m, const Block& n) {
  return {m.a - n.a, m.b - n.b, m.c - n.c, m.d - n.d};
}
Block operator*(const Block& m, const Block& n) {
  return {m.a * n.a + m.b * n.c, m.a * n.b + m.b * n.d, m.c * n.a + m.d * n.c,
          m.c * n.b + m.d * n.d};
}
Pair operator*(const Block& m, const Pair& v) {
  return {m.a * v.x + m.b * v.y, m.c * v.x + m.d * v.y};
}
Pair operator-(const Pair& v, const Pair& w) { return {v.x - w.x, v.y - w.y}; }
Block inverse(const Block& m) { return 1 / (m.a * m.d - m.b * m.c) * Block{m.d, -m.b, -m.c, m.a}; }

/// The integral of P_k is half_step(k) (P_(k+1) - P_(k-1)), with P_-1 = -P_0.
constexpr double half_step(Index k) { return 0.5 / static_cast<double>(2 * k + 1); }

template <Index Count>
using Row = std::array<double, Count>;

/// start e_0 - width J (the sum over k of row[k] Y[k]), for k from `first` to `stop`.
template <Index Count>
Row<Count> right_side(const double* row, Index first, Index stop, const double* solved,
                      double start, double width) {
  Row<Count> sum{};
  for (Index k = first; k < stop; ++k) {
    FPDE_UNROLL
    for (Index m = 0; m < Count; ++m) sum[m] += row[k] * solved[k * Count + m];
  }
  for (Index m = 0; m < Count; ++m) sum[m] *= width * half_step(m);
  Row<Count> right{};
  for (Index m = 0; m < Count; ++m) {
    right[m] = (m + 1 < Count ? sum[m + 1] : -sum[m]) - sum[m > 0 ? m - 1 : 0];
  }
  right[0] += start;
  return right;
}

/// Solves the tridiagonal I + J z. Its leading minors are Pade denominators of exp(-z), which have
/// no roots near the right half-plane, so no pivoting is needed.
template <Index Count>
void solve_block(const Block& z, std::array<Pair, Count>& y) {
  constexpr Block kIdentity{1, 0, 0, 1};
  std::array<Block, Count> ratios{};
  for (Index m = 0; m < Count; ++m) {
    Block pivot = m == 0 || m + 1 == Count ? kIdentity - -half_step(m) * z : kIdentity;
    if (m > 0) {
      const Block below = half_step(m - 1) * z;
      pivot = pivot - below * ratios[m - 1];
      y[m] = y[m] - below * y[m - 1];
    }
    pivot = inverse(pivot);
    ratios[m] = pivot * (-half_step(m + 1) * z);
    y[m] = pivot * y[m];
  }
  for (Index m = Count - 2; m >= 0; --m) y[m] = y[m] - ratios[m] * y[m + 1];
}

template <Index Count>
void substitute(const double* form, const Index* stops, Index size, const double* start,
                double width, double* solved) {
  const auto entry = [&](Index i, Index k) { return form[i * size + k]; };
  for (Index last = size - 1; last >= 0;) {
    // Two rows at a time, unless that would cut through a block.
    const bool alone = last == 0 || (last > 1 && entry(last - 1, last - 2) != 0);
    const Index first = alone ? last : last - 1;
    const auto side = [&](Index i) {
      return right_side<Count>(form + i * size, last + 1, stops[i], solved, start[i], width);
    };
    const Row<Count> upper = side(first), lower = alone ? Row<Count>{} : side(last);
    std::array<Pair, Count> y{};
    for (Index m = 0; m < Count; ++m) y[m] = {upper[m], lower[m]};
    const Block block = alone ? Block{entry(last, last), 0, 0, 0}
                              : Block{entry(first, first), entry(first, last), entry(last, first),
                                      entry(last, last)};
    solve_block<Count>(width * block, y);
    for (Index m = 0; m < Count; ++m) {
      solved[last * Count + m] = y[m].y;
      solved[first * Count + m] = y[m].x;
    }
    last = first - 1;
  }
}

}  // namespace

void evolve(const double* form, const Index* stops, Index size, const double* start, double width,
            Index count, double* coefficients) {
  if (count == kCoarseStep) {
    substitute<kCoarseStep>(form, stops, size, start, width, coefficients);
  } else if (count == kFineStep) {
    substitute<kFineStep>(form, stops, size, start, width, coefficients);
  } else {
    throw std::invalid_argument("a step has 12 or 16 polynomials");
  }
}

}  // namespace fpde
