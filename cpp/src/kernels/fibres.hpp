// Back substitution along one axis, on many fibres at once: one in each lane of a vector.
#pragma once

#include "split.hpp"

namespace fpde {
namespace {

template <bool Inverse, class... MaskIfAny>
FPDE_INLINE void butterfly_vector(const Butterfly& s, Index i, MaskIfAny... mask) {
  const Vector p_re = load(s.p_re + i, mask...), p_im = load(s.p_im + i, mask...);
  const Vector q_re = load(s.q_re + i, mask...), q_im = load(s.q_im + i, mask...);
  store(s.p_re + i, Inverse ? 0.5 * (p_re + q_re) : p_re - q_im, mask...);
  store(s.p_im + i, Inverse ? 0.5 * (p_im + q_im) : p_im + q_re, mask...);
  store(s.q_re + i, Inverse ? 0.5 * (p_im - q_im) : p_re + q_im, mask...);
  store(s.q_im + i, Inverse ? 0.5 * (q_re - p_re) : p_im - q_re, mask...);
}

template <bool Inverse>
FPDE_INLINE void butterfly_rows(const Butterfly s) {
  const Index whole = s.length / kLanes * kLanes, end = s.rows * s.stride;
  for (Index row = 0; whole > 0 && row < end; row += s.stride) {
    for (Index i = row; i < row + whole; i += kLanes) butterfly_vector<Inverse>(s, i);
  }
  if (whole == s.length) return;
  const Mask mask = first_lanes(s.length - whole);
  // Even rows, then odd ones: a masked store would stall a load that overlaps it.
  for (Index first = 0; first <= s.stride; first += s.stride) {
    for (Index i = first + whole; i < end; i += 2 * s.stride) butterfly_vector<Inverse>(s, i, mask);
  }
}

inline void butterfly(const Butterfly& slices, bool inverse) {
  if (inverse) {
    butterfly_rows<true>(slices);
  } else {
    butterfly_rows<false>(slices);
  }
}

template <bool IsComplex>
FPDE_INLINE void solve_single(const Block& block, const Split<Vector>& shift, Split<Vector>& u) {
  if constexpr (IsComplex) {
    u = times(u, reciprocal(Split<Vector>{shift.re + block.first.re, shift.im}));
  } else {
    u.re = u.re * reciprocal(shift.re + block.first.re);
  }
}

/// Cramer's rule, with the determinant as a product of eigenvalues so that it cannot cancel.
template <bool IsComplex>
FPDE_INLINE void solve_pair(const Block& block, const Split<Vector>& shift, Split<Vector>& u,
                            Split<Vector>& v) {
  const Vector a = shift.re + block.entries[0], d = shift.re + block.entries[3];
  const double b = block.entries[1], c = block.entries[2];
  if constexpr (IsComplex) {
    const Split<Vector> inverse = reciprocal(times(shift + block.first, shift + block.second));
    const Split<Vector> top{d * u.re - shift.im * u.im - b * v.re,
                            d * u.im + shift.im * u.re - b * v.im};
    const Split<Vector> bottom{a * v.re - shift.im * v.im - c * u.re,
                               a * v.im + shift.im * v.re - c * u.im};
    u = times(top, inverse);
    v = times(bottom, inverse);
  } else {
    const Vector inverse = reciprocal((shift.re + block.first.re) * (shift.re + block.second.re) -
                                      block.first.im * block.second.im);
    const Vector top = d * u.re - b * v.re;
    v.re = (a * v.re - c * u.re) * inverse;
    u.re = top * inverse;
  }
}

/// Solves the `Rows` rows of one block, in `Vectors` vectors of lanes from `lane` on.
template <bool IsComplex, int Rows, int Vectors>
FPDE_INLINE void solve_lanes(const Fibres& f, const Block& block, Index solved, Index lane) {
  const Index stride = f.axis.stride, n = f.axis.form_size;
  const Index corner = block.start * stride + lane;
  const auto get = [&](Index i) FPDE_INLINE_LAMBDA {
    return Split<Vector>{load(f.re + corner + i), IsComplex ? load(f.im + corner + i) : Vector{}};
  };
  Split<Vector> x[Vectors][Rows];
  FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
    FPDE_UNROLL for (int row = 0; row < Rows; ++row) x[v][row] = get(row * stride + v * kLanes);
  }
  const double* form = f.axis.form + block.start * (n + 1);
  for (Index col = Rows + solved - 1; col >= Rows; --col) {
    FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
      const Split<Vector> known = get(col * stride + v * kLanes);
      FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
        Split<Vector>& sum = x[v][row];
        sum.re = subtract_product(sum.re, form[row * n + col], known.re);
        if (IsComplex) sum.im = subtract_product(sum.im, form[row * n + col], known.im);
      }
    }
  }
  FPDE_UNROLL for (int v = 0; v < Vectors; ++v) {
    const Index own = lane + v * kLanes;
    const Split<Vector> shift{load(f.shifts_re + own) + f.shift.re,
                              IsComplex ? load(f.shifts_im + own) + f.shift.im : Vector{}};
    if constexpr (Rows == 1) {
      solve_single<IsComplex>(block, shift, x[v][0]);
    } else {
      solve_pair<IsComplex>(block, shift, x[v][0], x[v][1]);
    }
    FPDE_UNROLL for (int row = 0; row < Rows; ++row) {
      store(f.re + corner + row * stride + v * kLanes, x[v][row].re);
      if (IsComplex) store(f.im + corner + row * stride + v * kLanes, x[v][row].im);
    }
  }
}

template <bool IsComplex, int Rows>
FPDE_INLINE void solve_block_rows(const Fibres& f, const Block block, Index solved) {
  constexpr int kVectors = IsComplex ? 2 : 4;
  Index lane = 0;
  for (; lane + kVectors * kLanes <= f.lanes; lane += kVectors * kLanes) {
    solve_lanes<IsComplex, Rows, kVectors>(f, block, solved, lane);
  }
  for (; lane < f.lanes; lane += kLanes) solve_lanes<IsComplex, Rows, 1>(f, block, solved, lane);
}

template <bool IsComplex>
void solve_fibres_of(const Fibres f) {
  Index solved = 0;
  for (const Block* block = f.axis.end; block-- != f.axis.begin;) {
    if (block->size == 1) {
      solve_block_rows<IsComplex, 1>(f, *block, solved);
    } else {
      solve_block_rows<IsComplex, 2>(f, *block, solved);
    }
    if (f.axis.coupled) solved += block->size;
  }
}

inline void solve_fibres(const Fibres& fibres) {
  if (fibres.im == nullptr) {
    solve_fibres_of<false>(fibres);
  } else {
    solve_fibres_of<true>(fibres);
  }
}

}  // namespace
}  // namespace fpde
