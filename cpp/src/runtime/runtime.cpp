#include <cstdlib>
#include <fpde/runtime.hpp>
#include <string>

#include "kernels/kernels.hpp"
#include "platform/platform.hpp"

namespace fpde {
namespace {

const Kernels& choose_kernels() {
  const char* setting = std::getenv("FPDE_ISA");
  const std::string cap = setting == nullptr ? "" : setting;
  if (!cap.empty() && cap != "baseline" && cap != "avx2" && cap != "avx512" && cap != "neon") {
    throw std::invalid_argument("FPDE_ISA is '" + cap +
                                "'; set it to baseline, avx2, avx512 or neon, or unset it");
  }
#ifdef FPDE_X86_64
  const auto [avx2, avx512] = platform::supported_instructions();
  if (avx512 && (cap.empty() || cap == "avx512")) return avx512_kernels();
  if (avx2 && cap != "baseline" && cap != "neon") return avx2_kernels();
#elif defined(FPDE_AARCH64)
  if (cap != "baseline") return neon_kernels();
#endif
  return baseline_kernels();
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

const Kernels& kernels_for([[maybe_unused]] Index lanes) {
#ifdef FPDE_X86_64
  if (lanes <= 2) return baseline_kernels();
  if (lanes <= 4 && kernels().lanes > 4) return avx2_kernels();
#endif
  return kernels();
}

int default_threads() {
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const long asked = setting == nullptr ? 0 : std::strtol(setting, nullptr, 10);
  const int cpus = platform::usable_cpus();
  return asked > 0 && asked < cpus ? static_cast<int>(asked) : cpus;
}

const char* instruction_level() { return kernels().name; }

}  // namespace fpde
