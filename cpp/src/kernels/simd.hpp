// The vector type of the instruction level being compiled.
//
// FPDE_VECTORS names the file in vectors/ that defines it with the processor's intrinsics. There:
// - add_product and subtract_product are fused if the processor can fuse them;
// - times_i treats neighbouring lanes as the real and imaginary parts of a number;
// - a Mask selects the first 1 to kLanes - 1 lanes, and masked access touches no memory beyond
// them.
//
// Everything in the kernel headers has internal linkage and uses no library templates: otherwise
// the linker could keep an AVX-512 copy of a shared function and run it on a CPU without AVX-512.
#pragma once

#include FPDE_VECTORS

namespace fpde {
namespace {

constexpr Index smaller(Index a, Index b) { return a < b ? a : b; }

FPDE_INLINE Vector operator-(Vector a) { return broadcast(-0.0) - a; }
FPDE_INLINE Vector operator+(Vector a, double b) { return a + broadcast(b); }
FPDE_INLINE Vector operator-(Vector a, double b) { return a - broadcast(b); }
FPDE_INLINE Vector operator*(double a, Vector b) { return broadcast(a) * b; }

FPDE_INLINE Vector subtract_product(Vector sum, double a, Vector b) {
  return subtract_product(sum, broadcast(a), b);
}

}  // namespace
}  // namespace fpde
