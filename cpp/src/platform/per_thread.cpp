#ifdef _WIN32

#include "per_thread.hpp"

#include <windows.h>

#include <new>

#include "platform.hpp"

namespace fpde::platform {

ThreadSlot::ThreadSlot(void (*destroy)(void*)) : destroy_(destroy), index_(FlsAlloc(destroy)) {
  if (index_ == FLS_OUT_OF_INDEXES) throw std::bad_alloc();
  // A thread may end after the host has unloaded the library, and `destroy` must still be there.
  expect_lasting_threads([] {});
}

void* ThreadSlot::get() const { return FlsGetValue(index_); }

void ThreadSlot::set(void* object) const {
  if (FlsSetValue(index_, object) != 0) return;
  destroy_(object);
  throw std::bad_alloc();
}

}  // namespace fpde::platform

#endif
