// Complex arithmetic with the real and imaginary parts in separate numbers or vectors.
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

FPDE_INLINE Split<Vector> reciprocal(const Split<Vector>& z) {
  const Vector scale = reciprocal(z.re * z.re + z.im * z.im);
  return {z.re * scale, -z.im * scale};
}

}  // namespace
}  // namespace fpde
