// What depends on the compiler. With FPDE_STANDARD_CXX, no compiler's extensions are used.
#pragma once

#include "target.hpp"

#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "fpde's checks need NaN and infinity: compile it without -ffast-math or /fp:fast"
#endif

// FPDE_UNROLL goes before a loop of at most 16 turns, whose arrays should be kept in registers.
#if defined(__GNUC__) && !defined(FPDE_STANDARD_CXX)
#define FPDE_INLINE inline __attribute__((always_inline))
#define FPDE_INLINE_LAMBDA __attribute__((always_inline))
#define FPDE_NOINLINE __attribute__((noinline))
#define FPDE_PREFETCH(line) __builtin_prefetch(line, 0, 2)
#define FPDE_RESTRICT __restrict
#define FPDE_UNROLL _Pragma("GCC unroll 16")
#elif defined(_MSC_VER) && !defined(FPDE_STANDARD_CXX)
#define FPDE_INLINE __forceinline
#define FPDE_INLINE_LAMBDA
#define FPDE_NOINLINE __declspec(noinline)
#define FPDE_PREFETCH(line) static_cast<void>(line)
#define FPDE_RESTRICT __restrict
#define FPDE_UNROLL
#else
#define FPDE_INLINE inline
#define FPDE_INLINE_LAMBDA
#define FPDE_NOINLINE
#define FPDE_PREFETCH(line) static_cast<void>(line)
#define FPDE_RESTRICT
#define FPDE_UNROLL
#endif
