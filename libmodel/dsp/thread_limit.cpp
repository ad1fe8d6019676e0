#include <tbb/global_control.h>

#include <partita/error.hpp>
#include <partita/threads.hpp>

#include "libmodel/dsp/thread_count.hpp"

namespace partita {

ThreadLimit::ThreadLimit(std::size_t threads) {
  if (threads == 0) throw UsageError("there must be at least one thread");
  control_ =
      std::make_shared<tbb::global_control>(tbb::global_control::max_allowed_parallelism, threads);
}

std::size_t dsp::thread_count() {
  return tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
}

}  // namespace partita
