// Vectors of two doubles on aarch64.
#pragma once

#include <arm_neon.h>

#include "kernels/kernels.hpp"
#include "platform/compiler.hpp"

namespace fpde {
namespace {

constexpr Index kLanes = 2;

struct Vector {
  float64x2_t lanes;
};

FPDE_INLINE Vector load(const double* from) { return {vld1q_f64(from)}; }
FPDE_INLINE void store(double* to, Vector value) { vst1q_f64(to, value.lanes); }
FPDE_INLINE Vector broadcast(double value) { return {vdupq_n_f64(value)}; }
FPDE_INLINE void prefetch(const char* line) { FPDE_PREFETCH(line); }

FPDE_INLINE Vector operator+(Vector a, Vector b) { return {vaddq_f64(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator-(Vector a, Vector b) { return {vsubq_f64(a.lanes, b.lanes)}; }
FPDE_INLINE Vector operator*(Vector a, Vector b) { return {vmulq_f64(a.lanes, b.lanes)}; }
FPDE_INLINE Vector add_product(Vector sum, Vector a, Vector b) {
  return {vfmaq_f64(sum.lanes, a.lanes, b.lanes)};
}
FPDE_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) {
  return {vfmsq_f64(sum.lanes, a.lanes, b.lanes)};
}
FPDE_INLINE Vector larger(Vector a, Vector b) { return {vmaxq_f64(a.lanes, b.lanes)}; }
FPDE_INLINE Vector reciprocal(Vector x) { return {vdivq_f64(vdupq_n_f64(1), x.lanes)}; }
FPDE_INLINE Vector times_i(Vector z) { return {vextq_f64(vnegq_f64(z.lanes), z.lanes, 1)}; }

struct Mask {};
FPDE_INLINE Mask first_lanes(Index /*count*/) { return {}; }
FPDE_INLINE Vector load(const double* from, Mask /*first*/) {
  return {vcombine_f64(vld1_f64(from), vdup_n_f64(0))};
}
FPDE_INLINE void store(double* to, Vector value, Mask /*first*/) {
  vst1q_lane_f64(to, value.lanes, 0);
}

}  // namespace
}  // namespace fpde
