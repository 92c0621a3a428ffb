// One object for each thread, which is destroyed when the thread ends.
#pragma once

namespace fpde::platform {

#ifdef _WIN32

/// MinGW frees a thread's thread_local objects before it runs their destructors, so the system's
/// own storage is used.
class ThreadSlot {
 public:
  explicit ThreadSlot(void (*destroy)(void*));

  [[nodiscard]] void* get() const;
  /// The thread owns `object` from here on, even if this throws std::bad_alloc.
  void set(void* object) const;

 private:
  void (*destroy_)(void*);
  unsigned long index_;
};

template <class Object>
Object& per_thread() {
  static const ThreadSlot kSlot([](void* object) { delete static_cast<Object*>(object); });
  if (kSlot.get() == nullptr) kSlot.set(new Object);
  return *static_cast<Object*>(kSlot.get());
}

#else

template <class Object>
Object& per_thread() {
  static thread_local Object object;
  return object;
}

#endif

}  // namespace fpde::platform
