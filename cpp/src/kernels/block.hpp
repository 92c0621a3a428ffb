// (B + shift) y = x for one diagonal block B, on numbers or on vectors of them.
#pragma once

#include "simd.hpp"

namespace fpde {
namespace {

template <class Real>
struct Split {
  Real re, im;
};

template <class A, class B>
FPDE_INLINE auto times(const A& a, const B& b) {
  return Split<decltype(a.re * b.re)>{a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

template <class Number>
FPDE_INLINE Number operator+(const Number& a, Complex b) {
  return {a.re + b.re, a.im + b.im};
}

template <class Real>
FPDE_INLINE Split<Real> reciprocal(const Split<Real>& z) {
  const Real scale = reciprocal(z.re * z.re + z.im * z.im);
  return {z.re * scale, -z.im * scale};
}

template <bool IsComplex, class Real>
FPDE_INLINE void solve_single(const Block& block, const Split<Real>& shift, Split<Real>& u) {
  if constexpr (IsComplex) {
    u = times(u, reciprocal(Split<Real>{shift.re + block.first.re, shift.im}));
  } else {
    u.re *= reciprocal(shift.re + block.first.re);
  }
}

/// Cramer's rule, with the determinant as a product of eigenvalues so that it cannot cancel.
template <bool IsComplex, class Real>
FPDE_INLINE void solve_pair(const Block& block, const Split<Real>& shift, Split<Real>& u,
                            Split<Real>& v) {
  const Real a = shift.re + block.entries[0], d = shift.re + block.entries[3];
  const double b = block.entries[1], c = block.entries[2];
  if constexpr (IsComplex) {
    const Split<Real> inverse = reciprocal(times(shift + block.first, shift + block.second));
    const Split<Real> top{d * u.re - shift.im * u.im - b * v.re,
                          d * u.im + shift.im * u.re - b * v.im};
    const Split<Real> bottom{a * v.re - shift.im * v.im - c * u.re,
                             a * v.im + shift.im * v.re - c * u.im};
    u = times(top, inverse);
    v = times(bottom, inverse);
  } else {
    const Real inverse = reciprocal((shift.re + block.first.re) * (shift.re + block.second.re) -
                                    block.first.im * block.second.im);
    const Real top = d * u.re - b * v.re;
    v.re = (a * v.re - c * u.re) * inverse;
    u.re = top * inverse;
  }
}

}  // namespace
}  // namespace fpde
