// Any CPU: assumes 16 registers of two doubles, and no fused multiply-add.
#define FPDE_LANES 2
#define FPDE_SUMS 8
#define FPDE_STRIP_VECTORS 2

#include "table.hpp"

const fpde::Kernels& fpde::baseline_kernels() {
  static constexpr Kernels kTable = make_table("baseline", 32);
  return kTable;
}
