#include "platform.hpp"

#ifdef FPDE_X86_64
#include <emmintrin.h>

#include <array>
#include <cstdint>
#ifdef _MSC_VER
#include <immintrin.h>
#include <intrin.h>
#else
#include <cpuid.h>
#endif
#endif

namespace fpde::platform {

#ifdef FPDE_X86_64

namespace {

struct Registers {
  std::uint32_t a = 0, b = 0, c = 0, d = 0;
};

#ifdef _MSC_VER

Registers identify(int leaf) {
  std::array<int, 4> words{};
  __cpuidex(words.data(), leaf, 0);
  const auto word = [&](int i) { return static_cast<std::uint32_t>(words[i]); };
  return {word(0), word(1), word(2), word(3)};
}

std::uint32_t saved_registers() { return static_cast<std::uint32_t>(_xgetbv(0)); }

#else

Registers identify(int leaf) {
  Registers words;
  __cpuid_count(leaf, 0, words.a, words.b, words.c, words.d);
  return words;
}

std::uint32_t saved_registers() {
  std::uint32_t low = 0, high = 0;  // NOLINT(misc-const-correctness): the instruction sets them
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
}

#endif

bool has_all(std::uint32_t bits, std::uint32_t wanted) { return (bits & wanted) == wanted; }

}  // namespace

Instructions supported_instructions() {
  // Leaf 1: FMA, XGETBV and AVX. Leaf 7: AVX2, then the five parts of AVX-512 (F, DQ, CD, BW and
  // VL) that MSVC's one option for it allows.
  constexpr std::uint32_t kAvx = 1U << 12 | 1U << 27 | 1U << 28, kAvx2 = 1U << 5;
  constexpr std::uint32_t kAvx512 = 1U << 16 | 1U << 17 | 1U << 28 | 1U << 30 | 1U << 31;
  // The registers that the system must keep when it switches threads.
  constexpr std::uint32_t kAvxState = 0x06, kAvx512State = 0xE6;
  if (identify(0).a < 7 || !has_all(identify(1).c, kAvx)) return {};
  const std::uint32_t features = identify(7).b, state = saved_registers();
  const bool avx2 = has_all(features, kAvx2) && has_all(state, kAvxState);
  return {avx2, avx2 && has_all(features, kAvx512) && has_all(state, kAvx512State)};
}

void pause() { _mm_pause(); }

#else

Instructions supported_instructions() { return {}; }

void pause() {}

#endif

}  // namespace fpde::platform
