// Rows that lie so far apart that only their own pages can be real memory.
#pragma once

#include "reference.hpp"

#ifdef _WIN32
#include <windows.h>
#else
#include <sys/mman.h>
#endif

/// `rows` rows of `width` doubles, `pitch` apart. They last until the process ends.
inline double* distant_rows(fpde::Index rows, fpde::Index pitch,
                            [[maybe_unused]] fpde::Index width) {
  const std::size_t bytes = rows * pitch * sizeof(double);
#ifdef _WIN32
  void* memory = VirtualAlloc(nullptr, bytes, MEM_RESERVE, PAGE_NOACCESS);
  bool granted = memory != nullptr;
  for (fpde::Index row = 0; granted && row < rows; ++row) {
    granted = VirtualAlloc(static_cast<double*>(memory) + row * pitch, width * sizeof(double),
                           MEM_COMMIT, PAGE_READWRITE) != nullptr;
  }
#else
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  const bool granted = memory != MAP_FAILED;
#endif
  reference::require(granted, "the system does not grant that much address space");
  return static_cast<double*>(memory);
}
