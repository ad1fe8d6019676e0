#include <pthread.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <partita/error.hpp>
#include <partita/threads.hpp>

#include "libmodel/dsp/thread_count.hpp"

namespace partita {

bool can_use_threads() {
  static bool is_forked = false;
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, [] { is_forked = true; });
  return !is_forked;
}

ThreadLimit::ThreadLimit(std::size_t threads) {
  if (threads == 0) throw UsageError("there must be at least one thread");
  if (!can_use_threads()) return;
  control_ =
      std::make_shared<tbb::global_control>(tbb::global_control::max_allowed_parallelism, threads);
}

void on_this_thread(const std::function<void()>& work) {
  if (!can_use_threads()) return work();
  tbb::task_arena(1).execute(work);
}

std::size_t dsp::thread_count() {
  if (!can_use_threads()) return 1;
  return tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
}

}  // namespace partita
