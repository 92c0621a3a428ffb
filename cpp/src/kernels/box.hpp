// Back substitution on a small box of the tensor, one axis inside another.
//
// Fixing an index of the first axis leaves the same problem on the other axes, with that axis's
// eigenvalue added to the shift. A 2 x 2 block makes the shift complex: its two real slices become
// the real and imaginary parts of one. Further blocks then act on complex slices, where a unitary
// rotation makes them triangular at no extra cost.
#pragma once

#include "block.hpp"

namespace fpde {
namespace {

/// Real and imaginary parts in separate arrays. Real data have no `im`.
struct Slice {
  double* re;
  double* im;

  [[nodiscard]] Slice at(Index offset) const {
    return {re + offset, im == nullptr ? nullptr : im + offset};
  }
};

FPDE_INLINE Split<Vector> load(Slice z, Index i) { return {load(z.re + i), load(z.im + i)}; }

/// (x, y) <- (p x + q y, conj(p) y - conj(q) x).
FPDE_INLINE void rotate(Slice x, Slice y, Index count, Complex p, Complex q) {
  for (Index i = 0; i < count; i += kLanes) {
    const Split<Vector> u = load(x, i), v = load(y, i);
    store(x.re + i, p.re * u.re - p.im * u.im + q.re * v.re - q.im * v.im);
    store(x.im + i, p.re * u.im + p.im * u.re + q.re * v.im + q.im * v.re);
    store(y.re + i, p.re * v.re + p.im * v.im - q.re * u.re - q.im * u.im);
    store(y.im + i, p.re * v.im - p.im * v.re - q.re * u.im + q.im * u.re);
  }
}

/// (x, y) <- matrix (x, y).
FPDE_INLINE void mix(double* x, double* y, Index count, const double* matrix) {
  for (Index i = 0; i < count; i += kLanes) {
    const Vector u = load(x + i), v = load(y + i);
    store(x + i, matrix[0] * u + matrix[1] * v);
    store(y + i, matrix[2] * u + matrix[3] * v);
  }
}

/// Subtracts from the `Rows` slices at `x` what the `solved` slices after them contribute.
template <int Rows, int Parts>
FPDE_INLINE void eliminate(const double* form, Index form_size, Index solved, Slice x,
                           Index stride) {
  double* const parts[2] = {x.re, x.im};
  for (Index i = 0; i < stride; i += kLanes) {
    Vector sums[Rows][Parts];
    FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
      FPDE_UNROLL for (int p = 0; p < Parts; ++p) sums[row][p] = load(parts[p] + row * stride + i);
    }
    for (Index col = Rows + solved - 1; col >= Rows; --col) {
      FPDE_UNROLL for (int p = 0; p < Parts; ++p) {
        const Vector known = load(parts[p] + col * stride + i);
        FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
          sums[row][p] -= form[row * form_size + col] * known;
        }
      }
    }
    FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
      FPDE_UNROLL for (int p = 0; p < Parts; ++p) store(parts[p] + row * stride + i, sums[row][p]);
    }
  }
}

/// (T + shift) y = x along the last axis.
template <bool IsComplex>
void solve_fibre(const BoxAxis& axis, Complex shift, Slice x) {
  const Index first = axis.begin->start, n = axis.form_size;
  const Index size = (axis.end - 1)->start + (axis.end - 1)->size - first;
  for (const Block* block = axis.end; block-- != axis.begin;) {
    const Index i = block->start - first;
    const double* row = axis.form + block->start * n + first;
    const auto remainder = [&](Index r) {
      Split<double> sum{x.re[i + r], IsComplex ? x.im[i + r] : 0};
      for (Index col = axis.coupled ? size - 1 : 0; col >= i + block->size; --col) {
        sum.re -= row[r * n + col] * x.re[col];
        if (IsComplex) sum.im -= row[r * n + col] * x.im[col];
      }
      return sum;
    };
    const auto put = [&](Index r, Split<double> value) {
      x.re[i + r] = value.re;
      if (IsComplex) x.im[i + r] = value.im;
    };
    const Split<double> own_shift{shift.re, shift.im};
    Split<double> u = remainder(0);
    if (block->size == 1) {
      solve_single<IsComplex>(*block, own_shift, u);
    } else {
      Split<double> v = remainder(1);
      solve_pair<IsComplex>(*block, own_shift, u, v);
      put(1, v);
    }
    put(0, u);
  }
}

class BoxSolver {
 public:
  BoxSolver(const BoxAxis* last, double* spare) : last_(last), spare_(spare) {}

  template <bool IsComplex>
  void solve(const BoxAxis* axis, Complex shift, Slice x) const {
    if (axis == last_) {
      solve_fibre<IsComplex>(*axis, shift, x);
      return;
    }
    constexpr int kParts = IsComplex ? 2 : 1;
    const Index n = axis->form_size, stride = axis->stride;
    Index solved = 0;
    for (const Block* block = axis->end; block-- != axis->begin; solved += block->size) {
      const Slice slice = x.at((block->start - axis->begin->start) * stride);
      const double* form = axis->form + block->start * (n + 1);
      const bool coupled = axis->coupled && solved > 0;
      if (block->size == 1) {
        if (coupled) eliminate<1, kParts>(form, n, solved, slice, stride);
        solve<IsComplex>(axis + 1, shift + block->first, slice);
        continue;
      }
      if (coupled) eliminate<2, kParts>(form, n, solved, slice, stride);
      if (IsComplex) {
        solve_complex_pair(axis, *block, shift, slice);
      } else {
        solve_real_pair(axis, *block, shift, slice.re);
      }
    }
  }

 private:
  void solve_complex_pair(const BoxAxis* axis, const Block& block, Complex shift, Slice x) const {
    const Index stride = axis->stride;
    const Slice y = x.at(stride);
    rotate(x, y, stride, {block.q0.re, -block.q0.im}, {block.q1.re, -block.q1.im});
    solve<true>(axis + 1, shift + block.second, y);
    for (Index i = 0; i < stride; i += kLanes) {
      const Split<Vector> known = times(block.coupling, load(y, i));
      store(x.re + i, load(x.re + i) - known.re);
      store(x.im + i, load(x.im + i) - known.im);
    }
    solve<true>(axis + 1, shift + block.first, x);
    rotate(x, y, stride, block.q0, {-block.q1.re, block.q1.im});
  }

  void solve_real_pair(const BoxAxis* axis, const Block& block, Complex shift, double* x) const {
    const Index stride = axis->stride;
    if (block.folds) {
      mix(x, x + stride, stride, block.fold);
      solve<true>(axis + 1, shift + block.first, {x, x + stride});
      mix(x, x + stride, stride, block.unfold);
    } else {
      for (Index i = 0; i < 2 * stride; i += kLanes) store(spare_ + i, Vector{});
      solve_complex_pair(axis, block, shift, {x, spare_});
    }
  }

  const BoxAxis* last_;
  double* spare_;
};

inline void solve_box(const BoxAxis* axes, Index count, double shift, double* box, double* spare) {
  BoxSolver(axes + count - 1, spare).solve<false>(axes, {shift, 0}, {box, nullptr});
}

}  // namespace
}  // namespace fpde
