// AVX-512: 24 of the 32 registers hold sums.
#define FPDE_LANES 8
#define FPDE_TILE_ROWS 8
#define FPDE_TILE_VECTORS 3

#include "table.hpp"

const fpde::Kernels& fpde::avx512_kernels() {
  static constexpr Kernels kTable = make_table("avx512");
  return kTable;
}
