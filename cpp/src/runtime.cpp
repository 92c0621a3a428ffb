#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <fpde/runtime.hpp>
#include <string>
#include <thread>

#include "kernels/kernels.hpp"

namespace fpde {
namespace {

long usable_cpus() {
#ifdef __linux__
  cpu_set_t cpus;
  if (sched_getaffinity(0, sizeof(cpus), &cpus) == 0) return CPU_COUNT(&cpus);
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

const Kernels& choose_kernels() {
  const char* setting = std::getenv("FPDE_ISA");
  const std::string cap = setting == nullptr ? "" : setting;
  if (!cap.empty() && cap != "baseline" && cap != "avx2" && cap != "avx512" && cap != "neon") {
    throw std::invalid_argument("FPDE_ISA is '" + cap +
                                "'; set it to baseline, avx2, avx512 or neon, or unset it");
  }
#ifdef FPDE_X86_KERNELS
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f");
  if (avx512 && (cap.empty() || cap == "avx512")) return avx512_kernels();
  if (avx2 && cap != "baseline" && cap != "neon") return avx2_kernels();
#elif defined(FPDE_NEON_KERNELS)
  if (cap != "baseline") return neon_kernels();
#endif
  return baseline_kernels();
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

int default_threads() {
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const long asked = setting == nullptr ? 0 : std::strtol(setting, nullptr, 10);
  return static_cast<int>(asked > 0 ? std::min(asked, usable_cpus()) : usable_cpus());
}

const char* instruction_level() { return kernels().name; }

}  // namespace fpde
