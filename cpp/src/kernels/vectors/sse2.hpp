// Vectors of two doubles, which every x86-64 has.
#pragma once

#include <emmintrin.h>

#include "kernels/kernels.hpp"
#include "platform/compiler.hpp"

namespace fpde {
namespace {

constexpr Index kLanes = 2;

struct Vector {
  __m128d lanes;
};

FPDE_INLINE Vector load(const double* from) { return {_mm_loadu_pd(from)}; }
FPDE_INLINE void store(double* to, Vector value) { _mm_storeu_pd(to, value.lanes); }
FPDE_INLINE Vector broadcast(double value) { return {_mm_set1_pd(value)}; }
FPDE_INLINE void prefetch(const char* line) { _mm_prefetch(line, _MM_HINT_T1); }

FPDE_INLINE Vector operator+(Vector a, Vector b) { return {_mm_add_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator-(Vector a, Vector b) { return {_mm_sub_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator*(Vector a, Vector b) { return {_mm_mul_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector add_product(Vector sum, Vector a, Vector b) { return sum + a * b; }
FPDE_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) { return sum - a * b; }
FPDE_INLINE Vector larger(Vector a, Vector b) { return {_mm_max_pd(a.lanes, b.lanes)}; }
FPDE_INLINE Vector reciprocal(Vector x) { return {_mm_div_pd(_mm_set1_pd(1), x.lanes)}; }
FPDE_INLINE Vector times_i(Vector z) {
  return {_mm_xor_pd(_mm_shuffle_pd(z.lanes, z.lanes, 1), _mm_set_pd(0.0, -0.0))};
}

struct Mask {};
FPDE_INLINE Mask first_lanes(Index /*count*/) { return {}; }
FPDE_INLINE Vector load(const double* from, Mask /*first*/) { return {_mm_load_sd(from)}; }
FPDE_INLINE void store(double* to, Vector value, Mask /*first*/) { _mm_store_sd(to, value.lanes); }

}  // namespace
}  // namespace fpde
