// Types and macros that every public header needs.
#pragma once

#include <cstdint>

#ifndef FPDE_API
#define FPDE_API __attribute__((visibility("default")))
#endif

namespace fpde {

/// Sizes, strides and offsets, counted in elements.
using Index = std::int64_t;

}  // namespace fpde
