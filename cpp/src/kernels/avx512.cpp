// AVX-512: 24 of the 32 registers hold sums.
#include "platform/compiler.hpp"

#ifdef FPDE_X86_64

#define FPDE_VECTORS "vectors/avx512.hpp"
#define FPDE_SUMS 24
#define FPDE_STRIP_VECTORS 4

#include "table.hpp"

const fpde::Kernels& fpde::avx512_kernels() {
  static constexpr Kernels kTable = make_table("avx512", kNoBlas);
  return kTable;
}

#endif
