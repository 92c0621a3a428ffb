#include <algorithm>
#include <fpde/runtime.hpp>
#include <thread>

namespace fpde {

int default_threads() { return std::max(1, static_cast<int>(std::thread::hardware_concurrency())); }

}  // namespace fpde
