// The parallel loops on plain threads, for TSan, which cannot see how a stock TBB synchronises.
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "libmodel/dsp/interruption.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/pipeline.hpp"

namespace partita::dsp {

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next = 0;
  std::mutex failing;
  std::exception_ptr failure;
  const auto take_turns = [&, check = interruption()] {
    interruption() = check;
    try {
      for (std::size_t n = 0; (n = next.fetch_add(1, std::memory_order_relaxed)) < count;) {
        checkpoint();
        work(n);
      }
    } catch (...) {
      const std::lock_guard lock(failing);
      failure = std::current_exception();
    }
  };
  std::thread other;
  if (count > 1) other = std::thread(take_turns);
  take_turns();
  if (other.joinable()) other.join();
  if (failure) std::rethrow_exception(failure);
}

void work_off(std::size_t count, const std::function<std::size_t()>& job) {
  while (count > 0) {
    std::atomic<std::size_t> more = 0;
    parallel_for(count, [&](std::size_t) { more.fetch_add(job(), std::memory_order_relaxed); });
    count = more;
  }
}

void run_pipeline(std::size_t count, const std::function<void(std::size_t)>& start,
                  const std::function<void(std::size_t)>& middle,
                  const std::function<void(std::size_t)>& finish) {
  struct Gate {
    std::mutex mutex;
    std::condition_variable moved;
    std::size_t next = 0;
  } starting, finishing;
  std::atomic<bool> failed = false;
  const auto in_order = [&](Gate& gate, const auto& step, std::size_t job) {
    std::unique_lock lock(gate.mutex);
    gate.moved.wait(lock, [&] { return gate.next == job || failed; });
    if (failed) return false;
    step(job);
    ++gate.next;
    gate.moved.notify_all();
    return true;
  };
  parallel_for(count, [&](std::size_t job) {
    try {
      if (!in_order(starting, start, job)) return;
      middle(job);
      in_order(finishing, finish, job);
    } catch (...) {
      const std::scoped_lock lock(starting.mutex, finishing.mutex);
      failed = true;
      starting.moved.notify_all();
      finishing.moved.notify_all();
      throw;
    }
  });
}

}  // namespace partita::dsp
