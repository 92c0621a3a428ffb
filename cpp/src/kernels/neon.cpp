// NEON on aarch64: 24 of the 32 registers hold sums.
#include "platform/compiler.hpp"

#ifdef FPDE_AARCH64

#define FPDE_VECTORS "vectors/neon.hpp"
#define FPDE_SUMS 24
#define FPDE_STRIP_VECTORS 4

#include "table.hpp"

const fpde::Kernels& fpde::neon_kernels() {
  static constexpr Kernels kTable = make_table("neon", kNoBlas);
  return kTable;
}

#endif
