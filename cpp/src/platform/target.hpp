// The kind of processor being compiled for. CMake reads this too.
#pragma once

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define FPDE_X86_64
#elif defined(__aarch64__) || defined(_M_ARM64)
#define FPDE_AARCH64
#endif
