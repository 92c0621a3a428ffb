// What depends on the processor or the operating system. Only this folder includes their headers.
#pragma once

#include <bitset>
#include <cstddef>
#include <string>
#include <thread>

#include "compiler.hpp"

namespace fpde::platform {

/// What both the processor and the system support. Both are false except on x86-64.
struct Instructions {
  bool avx2 = false, avx512 = false;
};
Instructions supported_instructions();

/// Tells the processor that this thread is spinning.
void pause();

/// Bytes that this process can still take, within the limits of its container; infinity if the
/// system does not say. On Linux, /proc and /sys are looked for under `root`.
double available_memory(const std::string& root = "");

constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// `bytes` is a multiple of `alignment`. An alignment of kHugePage asks for huge pages.
/// Throws std::bad_alloc.
void* allocate(std::size_t bytes, std::size_t alignment);
void deallocate(void* memory);

/// Empty where the system does not bind threads to CPUs, or has more CPUs than this holds.
using CpuSet = std::bitset<1024>;

/// The CPUs of the whole process, even if the calling thread is bound to fewer.
CpuSet process_cpus();

/// A new thread has its creator's CPUs until it is given others.
void run_on(std::thread& thread, const CpuSet& cpus);

/// The CPUs' worth of time that a container allows this process, or infinity. `root` is as above.
double cpu_quota(const std::string& root = "");

/// How many threads of this process can run at once.
int usable_cpus();

/// Prepares for threads that never end: their code stays loaded if the host unloads the library,
/// and `after_fork` is called in each forked child, which has none of them.
void expect_lasting_threads(void (*after_fork)());

}  // namespace fpde::platform
