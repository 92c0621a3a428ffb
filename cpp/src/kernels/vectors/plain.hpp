// Pairs of doubles for any processor, which the compiler may turn into vectors.
#pragma once

#include "kernels/kernels.hpp"
#include "platform/compiler.hpp"

namespace fpde {
namespace {

constexpr Index kLanes = 2;

struct Vector {
  double low, high;
};

FPDE_INLINE Vector load(const double* from) { return {from[0], from[1]}; }
FPDE_INLINE void store(double* to, Vector value) {
  to[0] = value.low;
  to[1] = value.high;
}
FPDE_INLINE Vector broadcast(double value) { return {value, value}; }
FPDE_INLINE void prefetch(const char* line) { FPDE_PREFETCH(line); }

FPDE_INLINE Vector operator+(Vector a, Vector b) { return {a.low + b.low, a.high + b.high}; }
FPDE_INLINE Vector operator-(Vector a, Vector b) { return {a.low - b.low, a.high - b.high}; }
FPDE_INLINE Vector operator*(Vector a, Vector b) { return {a.low * b.low, a.high * b.high}; }
FPDE_INLINE Vector add_product(Vector sum, Vector a, Vector b) { return sum + a * b; }
FPDE_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) { return sum - a * b; }
FPDE_INLINE Vector larger(Vector a, Vector b) {
  return {a.low > b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}
FPDE_INLINE Vector reciprocal(Vector x) { return {1 / x.low, 1 / x.high}; }
FPDE_INLINE Vector times_i(Vector z) { return {-z.high, z.low}; }

struct Mask {};
FPDE_INLINE Mask first_lanes(Index /*count*/) { return {}; }
FPDE_INLINE Vector load(const double* from, Mask /*first*/) { return {from[0], 0}; }
FPDE_INLINE void store(double* to, Vector value, Mask /*first*/) { to[0] = value.low; }

}  // namespace
}  // namespace fpde
