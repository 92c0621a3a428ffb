// AVX2 with FMA: 12 of the 16 registers hold sums.
#define FPDE_LANES 4
#define FPDE_SUMS 12
#define FPDE_STRIP_VECTORS 2

#include "table.hpp"

const fpde::Kernels& fpde::avx2_kernels() {
  static constexpr Kernels kTable = make_table("avx2", kNoBlas);
  return kTable;
}
