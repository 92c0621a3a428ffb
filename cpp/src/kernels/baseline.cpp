// Any CPU: assumes 16 registers of two doubles, and no fused multiply-add.
#include "platform/compiler.hpp"

#ifdef FPDE_X86_64
#define FPDE_VECTORS "vectors/sse2.hpp"
#else
#define FPDE_VECTORS "vectors/plain.hpp"
#endif
#define FPDE_SUMS 8
#define FPDE_STRIP_VECTORS 2

#include "table.hpp"

const fpde::Kernels& fpde::baseline_kernels() {
  static constexpr Kernels kTable = make_table("baseline", 32);
  return kTable;
}
