// Vectors of eight doubles.
#pragma once

#include <immintrin.h>

#include "kernels/kernels.hpp"
#include "platform/compiler.hpp"

namespace fpde {
namespace {

constexpr Index kLanes = 8;

struct Vector {
  __m512d lanes;
};

FPDE_INLINE Vector load(const double* from) { return {_mm512_loadu_pd(from)}; }
FPDE_INLINE void store(double* to, Vector value) { _mm512_storeu_pd(to, value.lanes); }
FPDE_INLINE Vector broadcast(double value) { return {_mm512_set1_pd(value)}; }
FPDE_INLINE void prefetch(const char* line) { _mm_prefetch(line, _MM_HINT_T0); }

FPDE_INLINE Vector operator+(Vector a, Vector b) { return {_mm512_add_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator-(Vector a, Vector b) { return {_mm512_sub_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator*(Vector a, Vector b) { return {_mm512_mul_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector add_product(Vector sum, Vector a, Vector b) {
  return {_mm512_fmadd_pd(a.lanes, b.lanes, sum.lanes)};
}
FPDE_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) {
  return {_mm512_fnmadd_pd(a.lanes, b.lanes, sum.lanes)};
}
FPDE_INLINE Vector larger(Vector a, Vector b) {
  return {_mm512_maskz_max_pd(0xFF, a.lanes, b.lanes)};
}
/// Two Newton steps on 14 bits are several times faster than a division.
FPDE_INLINE Vector reciprocal(Vector x) {
  const Vector one = broadcast(1), rough{_mm512_maskz_rcp14_pd(0xFF, x.lanes)};
  const Vector better = add_product(rough, rough, subtract_product(one, x, rough));
  return add_product(better, better, subtract_product(one, x, better));
}
FPDE_INLINE Vector times_i(Vector z) {
  return Vector{_mm512_shuffle_pd(z.lanes, z.lanes, 0x55)} * Vector{_mm512_set4_pd(1, -1, 1, -1)};
}

using Mask = __mmask8;
FPDE_INLINE Mask first_lanes(Index count) { return static_cast<Mask>((1U << count) - 1); }
FPDE_INLINE Vector load(const double* from, Mask mask) {
  return {_mm512_maskz_loadu_pd(mask, from)};
}
FPDE_INLINE void store(double* to, Vector value, Mask mask) {
  _mm512_mask_storeu_pd(to, mask, value.lanes);
}

}  // namespace
}  // namespace fpde
