// Gathers the kernels of the instruction level being compiled.
#pragma once

#include "box.hpp"
#include "fibres.hpp"
#include "multiply.hpp"
#include "relax.hpp"

namespace fpde {
namespace {

constexpr Kernels make_table(const char* name, Index blas_size) {
  return {name,         kStripWidth, 2 * kLanes * FPDE_SUMS, blas_size, multiply,
          pack,         copy_rows,   sum_of_squares,         solve_box, butterfly,
          solve_fibres, relax};
}

}  // namespace
}  // namespace fpde
