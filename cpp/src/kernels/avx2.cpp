// AVX2 with FMA: 12 of the 16 registers hold sums.
#include "platform/compiler.hpp"

#ifdef FPDE_X86_64

#define FPDE_VECTORS "vectors/avx2.hpp"
#define FPDE_SUMS 12
#define FPDE_STRIP_VECTORS 2

#include "table.hpp"

const fpde::Kernels& fpde::avx2_kernels() {
  static constexpr Kernels kTable = make_table("avx2", kNoBlas);
  return kTable;
}

#endif
