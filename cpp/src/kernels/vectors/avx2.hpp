// Vectors of four doubles.
#pragma once

#include <immintrin.h>

#include "kernels/kernels.hpp"
#include "platform/compiler.hpp"

namespace fpde {
namespace {

constexpr Index kLanes = 4;

struct Vector {
  __m256d lanes;
};

FPDE_INLINE Vector load(const double* from) { return {_mm256_loadu_pd(from)}; }
FPDE_INLINE void store(double* to, Vector value) { _mm256_storeu_pd(to, value.lanes); }
FPDE_INLINE Vector broadcast(double value) { return {_mm256_set1_pd(value)}; }
FPDE_INLINE void prefetch(const char* line) { _mm_prefetch(line, _MM_HINT_T1); }

FPDE_INLINE Vector operator+(Vector a, Vector b) { return {_mm256_add_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator-(Vector a, Vector b) { return {_mm256_sub_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator*(Vector a, Vector b) { return {_mm256_mul_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector add_product(Vector sum, Vector a, Vector b) {
  return {_mm256_fmadd_pd(a.lanes, b.lanes, sum.lanes)};
}
FPDE_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) {
  return {_mm256_fnmadd_pd(a.lanes, b.lanes, sum.lanes)};
}
FPDE_INLINE Vector larger(Vector a, Vector b) { return {_mm256_max_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector reciprocal(Vector x) { return {_mm256_div_pd(_mm256_set1_pd(1), x.lanes)}; }
FPDE_INLINE Vector times_i(Vector z) {
  return Vector{_mm256_shuffle_pd(z.lanes, z.lanes, 0x5)} * Vector{_mm256_set_pd(1, -1, 1, -1)};
}

struct Mask {
  __m256i lanes;
  Index count;
};
FPDE_INLINE Mask first_lanes(Index count) {
  return {_mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3)), count};
}
FPDE_INLINE Vector load(const double* from, Mask mask) {
  return {_mm256_maskload_pd(from, mask.lanes)};
}
// In pieces: AMD's cores take about ten times as long over a masked store as over a plain one.
FPDE_INLINE void store(double* to, Vector value, Mask mask) {
  if (mask.count >= 2) _mm_storeu_pd(to, _mm256_castpd256_pd128(value.lanes));
  if (mask.count == 1) _mm_store_sd(to, _mm256_castpd256_pd128(value.lanes));
  if (mask.count == 3) _mm_store_sd(to + 2, _mm256_extractf128_pd(value.lanes, 1));
}

}  // namespace
}  // namespace fpde
