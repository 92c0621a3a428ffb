#include "runtime/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <fpde/runtime.hpp>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "platform/platform.hpp"
#include "runtime/buffer.hpp"

namespace fpde {
namespace {

class Job {
 public:
  Job(Index count, const std::function<void(Index)>& task) : count_(count), task_(&task) {}

  /// Takes tasks until none is left. Only the calling thread passes its `execution`.
  void work(const Execution* execution) noexcept {
    try {
      for (Index index = next_++; index < count_; index = next_++) {
        (*task_)(index);
        if (execution != nullptr && execution->stop_requested && execution->stop_requested()) {
          throw Interrupted("stopped on request");
        }
      }
    } catch (...) {
      next_ = count_;
      if (!failed_.exchange(true)) error_ = std::current_exception();
    }
  }

  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

 private:
  Index count_;
  const std::function<void(Index)>* task_;
  std::atomic<Index> next_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr error_;
};

/// Serves one job at a time. A caller that finds it busy works alone: the cores are taken anyway.
class Pool {
 public:
  void run(Job& job, int helpers, const Execution& execution) {
    if (busy_.exchange(true)) {
      job.work(&execution);
      return;
    }
    prepare(helpers);
    job_ = &job;
    {
      const std::scoped_lock lock(mutex_);
      seats_ = helpers;
    }
    for (int helper = 0; helper < helpers; ++helper) wake_.notify_one();
    job.work(&execution);
    // Withdraw the seats not taken, so as never to wait for a thread that is still waking.
    const int seated = helpers - seats_.exchange(0);
    for (Index turn = 0; finished_ != seated; ++turn) wait_briefly(turn);
    finished_ = 0;
    busy_ = false;
  }

 private:
  /// Starts the workers that are missing, and keeps them all on the CPUs of the process: those of
  /// the thread that first needed them may be a single one.
  void prepare(int helpers) noexcept {
    try {
      if (const platform::CpuSet cpus = platform::process_cpus(); cpus != cpus_) {
        cpus_ = cpus;
        for (std::thread& worker : workers_) platform::run_on(worker, cpus_);
      }
      while (count_of(workers_) < helpers) {
        platform::run_on(workers_.emplace_back([this] { serve(); }), cpus_);
      }
    } catch (const std::exception&) {
      return;  // The system allows no more threads; those that exist do the work.
    }
  }

  [[noreturn]] void serve() {
    for (;;) {
      await_seat();
      int seats = seats_;
      if (seats > 0 && seats_.compare_exchange_strong(seats, seats - 1)) {
        job_->work(nullptr);
        ++finished_;
      }
    }
  }

  /// Spins long enough to bridge the gap between two passes of a solve, then sleeps.
  void await_seat() {
    const auto bedtime = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
    for (Index turn = 0; std::chrono::steady_clock::now() < bedtime; ++turn) {
      if (seats_ > 0) return;
      wait_briefly(turn);
    }
    std::unique_lock<std::mutex> lock(mutex_);
    wake_.wait(lock, [this] { return seats_ > 0; });
  }

  std::atomic<bool> busy_{false};
  std::atomic<int> seats_{0};
  std::atomic<int> finished_{0};
  Job* job_ = nullptr;
  std::vector<std::thread> workers_;
  platform::CpuSet cpus_;
  std::mutex mutex_;
  std::condition_variable wake_;
};

/// Never destroyed, since its threads outlive main. A forked child has none of those threads and
/// may have inherited a held lock, so it builds a new pool over the old one.
Pool& pool() {
  static Pool* const instance = [] {
    static Pool* const created = new Pool;
    platform::expect_lasting_threads([] { new (created) Pool; });
    return created;
  }();
  return *instance;
}

}  // namespace

int threads_for(double flops, const Execution& execution) {
  // About 40 microseconds of work: less does not repay waking a thread.
  constexpr double kFlopsPerThread = 1.5e6;
  if (execution.threads < 0) throw std::invalid_argument("threads must not be negative");
  if (flops < 2 * kFlopsPerThread) return 1;
  const int allowed = execution.threads > 0 ? execution.threads : default_threads();
  return static_cast<int>(std::min<double>(allowed, flops / kFlopsPerThread));
}

void parallel_for(Index count, int threads, const Execution& execution,
                  const std::function<void(Index)>& task) {
  Job job(count, task);
  const auto helpers = static_cast<int>(std::min<Index>(threads, count) - 1);
  if (helpers > 0) {
    pool().run(job, helpers, execution);
  } else {
    job.work(&execution);
  }
  job.rethrow();
}

void wait_briefly(Index turn) {
  constexpr Index kTurnsBeforeYielding = 256;
  if (turn >= kTurnsBeforeYielding) {
    std::this_thread::yield();
  } else {
    platform::pause();
  }
}

}  // namespace fpde
