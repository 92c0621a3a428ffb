// What the core runs on.
#pragma once

#include <fpde/common.hpp>

namespace fpde {

/// The thread count that `threads = 0` stands for: the CPUs that this process may run on, within
/// its container's quota, or OMP_NUM_THREADS if that is fewer.
FPDE_API int default_threads();

/// "baseline", "avx2", "avx512" or "neon": the best that the CPU has, capped by the environment
/// variable FPDE_ISA as it stood at first use. An unknown name there throws std::invalid_argument.
FPDE_API const char* instruction_level();

}  // namespace fpde
