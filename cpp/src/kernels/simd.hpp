// The vector type of the instruction level being compiled.
//
// Everything in the kernel headers has internal linkage and uses no library templates: otherwise
// the linker could keep an AVX-512 copy of a shared function and run it on a CPU without AVX-512.
#pragma once

#include "kernels.hpp"

#if FPDE_LANES > 2
#include <immintrin.h>
#endif

#define FPDE_INLINE inline __attribute__((always_inline))
#define FPDE_INLINE_LAMBDA __attribute__((always_inline))
#define FPDE_UNROLL _Pragma("GCC unroll 16")

namespace fpde {
namespace {

constexpr Index kLanes = FPDE_LANES;

using Vector = double __attribute__((vector_size(8 * FPDE_LANES)));
using Unaligned = double __attribute__((vector_size(8 * FPDE_LANES), aligned(8), may_alias));

FPDE_INLINE Vector load(const double* from) { return *reinterpret_cast<const Unaligned*>(from); }
FPDE_INLINE void store(double* to, Vector value) { *reinterpret_cast<Unaligned*>(to) = value; }
FPDE_INLINE Vector broadcast(double value) { return value - Vector{}; }
constexpr Index smaller(Index a, Index b) { return a < b ? a : b; }

// A Mask selects the first 1 to kLanes - 1 lanes; masked access touches no memory beyond them.
// times_i treats neighbouring lanes as the real and imaginary parts of a number.
#if FPDE_LANES == 8

using Mask = __mmask8;
FPDE_INLINE Mask first_lanes(Index count) { return static_cast<Mask>((1U << count) - 1); }
FPDE_INLINE Vector load(const double* from, Mask mask) { return _mm512_maskz_loadu_pd(mask, from); }
FPDE_INLINE void store(double* to, Vector value, Mask mask) {
  _mm512_mask_storeu_pd(to, mask, value);
}
FPDE_INLINE Vector times_i(Vector z) {
  return _mm512_shuffle_pd(z, z, 0x55) * Vector{-1, 1, -1, 1, -1, 1, -1, 1};
}

#elif FPDE_LANES == 4

struct Mask {
  __m256i lanes;
  Index count;
};
FPDE_INLINE Mask first_lanes(Index count) {
  return {_mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3)), count};
}
FPDE_INLINE Vector load(const double* from, Mask mask) {
  return _mm256_maskload_pd(from, mask.lanes);
}
// In pieces: AMD's cores take about ten times as long over a masked store as over a plain one.
FPDE_INLINE void store(double* to, Vector value, Mask mask) {
  if (mask.count >= 2) _mm_storeu_pd(to, _mm256_castpd256_pd128(value));
  if (mask.count == 1) to[0] = value[0];
  if (mask.count == 3) to[2] = value[2];
}
FPDE_INLINE Vector times_i(Vector z) { return _mm256_shuffle_pd(z, z, 0x5) * Vector{-1, 1, -1, 1}; }

#else

struct Mask {};
FPDE_INLINE Mask first_lanes(Index /*count*/) { return {}; }
FPDE_INLINE Vector load(const double* from, Mask /*first*/) { return Vector{from[0], 0}; }
FPDE_INLINE void store(double* to, Vector value, Mask /*first*/) { to[0] = value[0]; }
FPDE_INLINE Vector times_i(Vector z) { return Vector{-z[1], z[0]}; }

#endif

FPDE_INLINE Vector reciprocal(Vector x) {
#if FPDE_LANES == 8  // Two Newton steps on 14 bits are several times faster than a division.
  Vector y = _mm512_maskz_rcp14_pd(0xFF, x);
  y += y * (1 - x * y);
  return y + y * (1 - x * y);
#else
  return 1 / x;
#endif
}

}  // namespace
}  // namespace fpde
