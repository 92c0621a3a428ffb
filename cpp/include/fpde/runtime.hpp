// What the core runs on.
#pragma once

#include <fpde/common.hpp>

namespace fpde {

/// The thread count that `threads = 0` stands for.
FPDE_API int default_threads();

}  // namespace fpde
