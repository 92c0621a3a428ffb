// Gathers the kernels of the instruction level being compiled.
#pragma once

#include "box.hpp"
#include "fibres.hpp"
#include "multiply.hpp"
#include "relax.hpp"
#include "rows.hpp"
#include "skyline.hpp"

namespace fpde {
namespace {

constexpr Kernels make_table(const char* name, Index blas_size) {
  return {name,
          kLanes,
          kStripWidth,
          2 * kLanes * FPDE_SUMS,
          blas_size,
          multiply,
          pack,
          copy_rows,

          solve_box,
          butterfly,
          solve_fibres,
          relax,
          combine,
          divide,
          dot,
          peak,
          combine_rows,
          factorise_skyline,
          substitute_skyline};
}

}  // namespace
}  // namespace fpde
