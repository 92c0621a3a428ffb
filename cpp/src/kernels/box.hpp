// Back substitution on a small box of the tensor, one axis inside another.
//
// Fixing an index of the first axis leaves the same problem on the other axes, with that axis's
// eigenvalue added to the shift. A 2 x 2 block makes the shift complex: its two real slices become
// the real and imaginary parts of one. Further blocks then act on complex slices, where a unitary
// rotation makes them triangular at no extra cost.
#pragma once

#include "split.hpp"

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

FPDE_INLINE void store(Slice z, Index i, const Split<Vector>& value) {
  store(z.re + i, value.re);
  store(z.im + i, value.im);
}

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

/// Subtracts from `Vectors` vectors of the `Rows` slices at `x` what the `solved` slices after them
/// contribute. The slice solved last comes last, so the rest need not wait for it.
template <int Rows, int Vectors>
FPDE_INLINE void eliminate_vectors(const double* form, Index form_size, Index solved, double* x,
                                   Index stride) {
  Vector sums[Rows][Vectors];
  FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) sums[row][v] =
        load(x + row * stride + v * kLanes);
  }
  for (Index col = Rows + solved - 1; col >= Rows; --col) {
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
      const Vector known = load(x + col * stride + v * kLanes);
      FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
        sums[row][v] = subtract_product(sums[row][v], form[row * form_size + col], known);
      }
    }
  }
  FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v)
        store(x + row * stride + v * kLanes, sums[row][v]);
  }
}

/// The same on whole slices, with as many independent sums as the slices and the registers allow.
template <int Rows, int Vectors = 8 / Rows>
FPDE_INLINE void eliminate(const double* form, Index form_size, Index solved, double* x,
                           Index stride, Index i = 0) {
  for (; i + Vectors * kLanes <= stride; i += Vectors * kLanes) {
    eliminate_vectors<Rows, Vectors>(form, form_size, solved, x + i, stride);
  }
  if constexpr (Vectors * kLanes > 8) {
    eliminate<Rows, Vectors / 2>(form, form_size, solved, x, stride, i);
  }
}

template <int Rows>
FPDE_NOINLINE void eliminate(const double* form, Index form_size, Index solved, Slice x,
                             Index stride) {
  eliminate<Rows>(form, form_size, solved, x.re, stride);
  if (x.im != nullptr) eliminate<Rows>(form, form_size, solved, x.im, stride);
}

/// For a vector of rows from i on. As a product of eigenvalues, a determinant cannot cancel.
FPDE_INLINE Split<Vector> inverse_determinants(const LastAxis& last, Complex shift, Index i) {
  const Split<Vector> first{load(last.first_re + i), load(last.first_im + i)};
  const Split<Vector> second{load(last.second_re + i), load(last.second_im + i)};
  return reciprocal(times(first + shift, second + shift));
}

/// The inverses of a fibre's shifted diagonal blocks: row i is own[i] on the diagonal, and other[i]
/// beside it. Vectors work them all out at once, off the chain of dependent steps.
struct BlockInverses {
  alignas(64) double own_re[kWidestBox], own_im[kWidestBox];
  alignas(64) double other_re[kWidestBox], other_im[kWidestBox];

  FPDE_INLINE BlockInverses(const LastAxis& last, Complex shift, Index size) {
    for (Index i = 0; i < size; i += kLanes) {
      const Split<Vector> inverse = inverse_determinants(last, shift, i);
      const Split<Vector> own =
          times(inverse, Split<Vector>{load(last.opposite + i) + shift.re, broadcast(shift.im)});
      store(own_re + i, own.re);
      store(own_im + i, own.im);
      const Vector beside = load(last.left + i) + load(last.right + i);
      store(other_re + i, -beside * inverse.re);
      store(other_im + i, -beside * inverse.im);
    }
  }
};

/// Solves for the block of `Rows` rows at i, and subtracts its columns from the rows before it.
template <bool IsComplex, int Rows>
FPDE_INLINE void fibre_step(const BlockInverses& inverses, const LastAxis& last, Index i, Slice x,
                            Slice solved) {
  Complex y[Rows];
  FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
    const auto term = [&](const double* re, const double* im, Index j) FPDE_INLINE_LAMBDA {
      if (!IsComplex) return Complex{re[i + row] * x.re[j], 0};
      const Split<double> z = times(Complex{re[i + row], im[i + row]}, Complex{x.re[j], x.im[j]});
      return Complex{z.re, z.im};
    };
    y[row] = term(inverses.own_re, inverses.own_im, i + row);
    if (Rows == 2) y[row] = y[row] + term(inverses.other_re, inverses.other_im, i + 1 - row);
  }
  for (Index j = (i - 1) & -kLanes; j >= 0; j -= kLanes) {
    Split<Vector> rest{load(x.re + j), IsComplex ? load(x.im + j) : Vector{}};
    FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
      rest.re = subtract_product(rest.re, y[row].re, load(last.above[i + row] + j));
      rest.im = subtract_product(rest.im, y[row].im, load(last.above[i + row] + j));
    }
    store(x.re + j, rest.re);
    if (IsComplex) store(x.im + j, rest.im);
  }
  FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
    solved.re[i + row] = y[row].re;
    if (IsComplex) solved.im[i + row] = y[row].im;
  }
}

/// (T + shift) y = x along the last axis.
template <bool IsComplex>
FPDE_NOINLINE void solve_fibre(const BoxAxis& axis, const LastAxis& last, Complex shift, Slice x) {
  const Index size = last.size;
  const BlockInverses inverses(last, shift, size);
  // Work on a copy: a vector load would stall on the single numbers stored into x.
  alignas(64) double re[kWidestBox], im[kWidestBox];
  for (Index i = 0; i < size; i += kLanes) {
    store(re + i, load(x.re + i));
    if (IsComplex) store(im + i, load(x.im + i));
  }
  const Block* block = axis.end;
  for (Index i = size; i > 0;) {
    --block;
    i -= block->size;
    if (block->size == 1) {
      fibre_step<IsComplex, 1>(inverses, last, i, {re, im}, x);
    } else {
      fibre_step<IsComplex, 2>(inverses, last, i, {re, im}, x);
    }
  }
}

/// The same if T is diagonal.
template <bool IsComplex>
FPDE_INLINE void divide_fibre(const LastAxis& last, Complex shift, Slice x) {
  for (Index i = 0; i < last.size; i += kLanes) {
    const Vector sum = load(last.first_re + i) + shift.re;
    if constexpr (IsComplex) {
      store(x, i, times(load(x, i), reciprocal(Split<Vector>{sum, broadcast(shift.im)})));
    } else {
      store(x.re + i, load(x.re + i) * reciprocal(sum));
    }
  }
}

/// The same if T is block diagonal, by Cramer's rule.
template <bool IsComplex>
void divide_paired_fibre(const LastAxis& last, Complex shift, Slice x) {
  // A copy between zeros, from which each row's neighbours can be read.
  alignas(64) double copy[2][kWidestBox + 2 * kLanes] = {};
  const Slice z{copy[0] + kLanes, copy[1] + kLanes};
  for (Index i = 0; i < last.size; i += kLanes) {
    store(z, i, {load(x.re + i), IsComplex ? load(x.im + i) : Vector{}});
  }
  for (Index i = 0; i < last.size; i += kLanes) {
    const Split<Vector> opposite{load(last.opposite + i) + shift.re, broadcast(shift.im)};
    const Split<Vector> own = times(opposite, load(z, i));
    const Split<Vector> before = load(z, i - 1), after = load(z, i + 1);
    const Vector left = load(last.left + i), right = load(last.right + i);
    const Split<Vector> y = times(inverse_determinants(last, shift, i),
                                  Split<Vector>{own.re - left * before.re - right * after.re,
                                                own.im - left * before.im - right * after.im});
    store(x.re + i, y.re);
    if (IsComplex) store(x.im + i, y.im);
  }
}

class BoxSolver {
 public:
  BoxSolver(const BoxAxis* last, const LastAxis& fibre, double* spare)
      : last_(last), fibre_(&fibre), spare_(spare) {}

  template <bool IsComplex>
  FPDE_INLINE void solve(const BoxAxis* axis, Complex shift, Slice x) const {
    if (axis != last_) {
      solve_slices<IsComplex>(axis, shift, x);
    } else if (axis->coupled) {
      solve_fibre<IsComplex>(*axis, *fibre_, shift, x);
    } else if (fibre_->paired) {
      divide_paired_fibre<IsComplex>(*fibre_, shift, x);
    } else {
      divide_fibre<IsComplex>(*fibre_, shift, x);
    }
  }

 private:
  template <bool IsComplex>
  void solve_slices(const BoxAxis* axis, Complex shift, Slice x) const {
    const Index n = axis->form_size, stride = axis->stride;
    Index solved = 0;
    for (const Block* block = axis->end; block-- != axis->begin; solved += block->size) {
      const Slice slice = x.at((block->start - axis->begin->start) * stride);
      const double* form = axis->form + block->start * (n + 1);
      const bool coupled = axis->coupled && solved > 0;
      if (block->size == 1) {
        if (coupled) eliminate<1>(form, n, solved, slice, stride);
        solve<IsComplex>(axis + 1, shift + block->first, slice);
        continue;
      }
      if (coupled) eliminate<2>(form, n, solved, slice, stride);
      if (IsComplex) {
        solve_complex_pair(axis, *block, shift, slice);
      } else {
        solve_real_pair(axis, *block, shift, slice.re);
      }
    }
  }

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
  const LastAxis* fibre_;
  double* spare_;
};

inline void solve_box(const BoxAxis* axes, Index count, const LastAxis& last, double shift,
                      double* box, double* spare) {
  BoxSolver(axes + count - 1, last, spare).solve<false>(axes, {shift, 0}, {box, nullptr});
}

}  // namespace
}  // namespace fpde
