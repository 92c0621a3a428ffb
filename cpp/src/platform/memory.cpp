#include <algorithm>
#include <cstdlib>
#include <limits>
#include <new>

#include "control_groups.hpp"
#include "platform.hpp"

#ifdef _WIN32
#include <malloc.h>
#include <windows.h>
#else
#include <sys/mman.h>
#include <unistd.h>
#endif
#ifdef __APPLE__
#include <mach/mach.h>
#endif

namespace fpde::platform {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::infinity();

}  // namespace

#ifdef _WIN32

double available_memory(const std::string& /*root*/) {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  if (GlobalMemoryStatusEx(&status) == 0) return kUnknown;
  return static_cast<double>(
      std::min({status.ullAvailPhys, status.ullAvailPageFile, status.ullAvailVirtual}));
}

#elif defined(__APPLE__)

double available_memory(const std::string& /*root*/) {
  vm_statistics64_data_t pages{};
  mach_msg_type_number_t count = HOST_VM_INFO64_COUNT;
  const mach_port_t host = mach_host_self();
  const kern_return_t status =
      host_statistics64(host, HOST_VM_INFO64, reinterpret_cast<host_info64_t>(&pages), &count);
  mach_port_deallocate(mach_task_self(), host);
  if (status != KERN_SUCCESS) return kUnknown;
  return (static_cast<double>(pages.free_count) + pages.inactive_count) *
         static_cast<double>(vm_kernel_page_size);
}

#else

namespace {

double system_memory(const std::string& root) {
  if (const auto kibibytes = field_in(root + "/proc/meminfo", "MemAvailable:")) {
    return 1024 * *kibibytes;
  }
  const auto pages = static_cast<double>(sysconf(_SC_PHYS_PAGES));
  return pages > 0 ? pages * static_cast<double>(sysconf(_SC_PAGESIZE)) : kUnknown;
}

/// The limit minus what is used. The file cache is counted as used, but can be reclaimed.
double headroom(const ControlGroup& group) {
  const std::string files = group.folder + "memory.", total = group.unified ? "" : "total_";
  const auto limit = numbers_in(files + (group.unified ? "max" : "limit_in_bytes"));
  const auto used = numbers_in(files + (group.unified ? "current" : "usage_in_bytes"));
  if (limit.empty() || used.empty()) return kUnknown;
  return limit[0] - used[0] + field_in(files + "stat", total + "active_file").value_or(0) +
         field_in(files + "stat", total + "inactive_file").value_or(0);
}

}  // namespace

double available_memory(const std::string& root) {
  double bytes = system_memory(root);
  for (const ControlGroup& group : control_groups(root, "memory")) {
    bytes = std::min(bytes, headroom(group));
  }
  return std::max(0.0, bytes);
}

#endif

#ifdef _WIN32

void* allocate(std::size_t bytes, std::size_t alignment) {
  // Huge pages need a privilege here, and the wide alignment alone would only waste memory.
  constexpr std::size_t kPage = 4096;
  void* memory = _aligned_malloc(std::max(bytes, std::size_t{1}), std::min(alignment, kPage));
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void deallocate(void* memory) { _aligned_free(memory); }

#else

void* allocate(std::size_t bytes, std::size_t alignment) {
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, bytes) != 0) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (alignment == kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void deallocate(void* memory) { std::free(memory); }

#endif

}  // namespace fpde::platform
