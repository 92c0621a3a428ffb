// A small thread pool that survives fork.
#pragma once

#include <fpde/common.hpp>
#include <functional>

namespace fpde {

/// How many threads a job of about this many floating-point operations deserves.
int threads_for(double flops, const Execution& execution);

/// Runs task(0), ..., task(count - 1) on the calling thread and up to `threads - 1` others.
///
/// Tasks start in order and a started task always finishes, so a task may wait for an earlier one.
/// The first exception, or a request to stop, skips the tasks not yet started and is rethrown.
void parallel_for(Index count, int threads, const Execution& execution,
                  const std::function<void(Index)>& task);

/// One turn of a loop that waits for another thread; `turn` counts them.
void wait_briefly(Index turn);

}  // namespace fpde
