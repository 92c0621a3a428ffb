#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <vector>

#include "control_groups.hpp"
#include "platform.hpp"

#ifdef _WIN32
#include <windows.h>
#else
#include <pthread.h>
#endif
#ifdef __linux__
#include <dlfcn.h>
#include <link.h>
#include <sched.h>
#include <unistd.h>
#endif

namespace fpde::platform {

#ifdef __linux__

namespace {

/// Thread 0 is the calling one.
CpuSet thread_cpus(pid_t thread) {
  CpuSet cpus;
  cpu_set_t mask;
  if (sched_getaffinity(thread, sizeof mask, &mask) != 0) return cpus;
  for (int cpu = 0, left = CPU_COUNT(&mask); left > 0; ++cpu) {
    if (!CPU_ISSET(cpu, &mask)) continue;
    cpus.set(cpu);
    --left;
  }
  return cpus;
}

/// The CPUs of all the places of an OpenMP runtime, if `library` is one.
CpuSet places_of(void* library) {
  const auto count = reinterpret_cast<int (*)()>(dlsym(library, "omp_get_num_places"));
  const auto size = reinterpret_cast<int (*)(int)>(dlsym(library, "omp_get_place_num_procs"));
  const auto list = reinterpret_cast<void (*)(int, int*)>(dlsym(library, "omp_get_place_proc_ids"));
  CpuSet cpus;
  if (count == nullptr || size == nullptr || list == nullptr) return cpus;
  for (int place = count() - 1; place >= 0; --place) {
    std::vector<int> members(size(place));
    list(place, members.data());
    for (const std::size_t cpu : members) {
      if (cpu < cpus.size()) cpus.set(cpu);
    }
  }
  return cpus;
}

/// An OpenMP runtime that is told to bind threads confines the main one to a single place, and
/// then alone knows which CPUs the process was given. Python loads it privately, so it is looked
/// for by name: libgomp, libomp or libiomp5.
CpuSet openmp_cpus() {
  const auto settings = {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"};
  const auto is_set = [](const char* name) { return std::getenv(name) != nullptr; };
  CpuSet cpus;
  if (std::none_of(settings.begin(), settings.end(), is_set)) return cpus;
  std::vector<std::string> paths;
  dl_iterate_phdr(
      [](dl_phdr_info* loaded, std::size_t /*size*/, void* found) {
        const std::string_view path = loaded->dlpi_name;
        for (const char* name : {"/libgomp", "/libomp", "/libiomp"}) {
          if (path.find(name) == std::string_view::npos) continue;
          static_cast<std::vector<std::string>*>(found)->emplace_back(path);
        }
        return 0;
      },
      &paths);
  for (const std::string& path : paths) {
    if (void* library = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD)) {
      cpus |= places_of(library);
      dlclose(library);
    }
  }
  return cpus;
}

}  // namespace

CpuSet process_cpus() {
  // Asking LLVM's OpenMP would start it and bind this thread, so it is not asked needlessly.
  static const auto kAllCpus = static_cast<std::size_t>(sysconf(_SC_NPROCESSORS_CONF));
  const CpuSet cpus = thread_cpus(0) | thread_cpus(getpid());
  return cpus.none() || cpus.count() == kAllCpus ? cpus : cpus | openmp_cpus();
}

void run_on(std::thread& thread, const CpuSet& cpus) {
  cpu_set_t mask;
  CPU_ZERO(&mask);
  for (std::size_t cpu = 0; cpu < cpus.size(); ++cpu) {
    if (cpus[cpu]) CPU_SET(cpu, &mask);
  }
  pthread_setaffinity_np(thread.native_handle(), sizeof mask, &mask);  // If refused, it stays put.
}

#else

CpuSet process_cpus() {
#ifdef _WIN32
  // A mask spans one group of 64 CPUs. Unless it leaves some out, the process may use every group.
  DWORD_PTR own = 0, all = 0;
  if (GetProcessAffinityMask(GetCurrentProcess(), &own, &all) != 0 && own != all) return {own};
#endif
  return {};
}

// Here a new thread has the CPUs of the process, not those of its creator.
void run_on(std::thread& /*thread*/, const CpuSet& /*cpus*/) {}

#endif

double cpu_quota(const std::string& root) {
  double cpus = std::numeric_limits<double>::infinity();
  for (const ControlGroup& group : control_groups(root, "cpu")) {
    // So many microseconds of CPU time in each period. No limit is "max", or -1 in version 1.
    const std::string files = group.folder + "cpu.";
    const auto time = numbers_in(files + (group.unified ? "max" : "cfs_quota_us"));
    const auto period = group.unified ? time : numbers_in(files + "cfs_period_us");
    if (time.empty() || period.empty() || time.front() <= 0) continue;
    cpus = std::min(cpus, time.front() / period.back());
  }
  return cpus;
}

int usable_cpus() {
  static const double kQuota = std::ceil(cpu_quota());
  const std::size_t allowed = process_cpus().count();
  const auto cpus =
      static_cast<double>(allowed > 0 ? allowed : std::thread::hardware_concurrency());
  return static_cast<int>(std::clamp(cpus, 1.0, kQuota));
}

void expect_lasting_threads(void (*after_fork)()) {
#ifdef _WIN32
  HMODULE module = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                     reinterpret_cast<LPCWSTR>(after_fork), &module);
#else
  // An ELF library is kept by its linker flag, and macOS keeps any that has thread-local data.
  pthread_atfork(nullptr, nullptr, after_fork);
#endif
}

}  // namespace fpde::platform
