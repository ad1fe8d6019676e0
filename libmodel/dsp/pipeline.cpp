#include "libmodel/dsp/pipeline.hpp"

#include <tbb/parallel_pipeline.h>

#include <partita/threads.hpp>

#include "libmodel/dsp/parallel.hpp"

namespace partita::dsp {

void run_pipeline(std::size_t count, const std::function<void(std::size_t)>& start,
                  const std::function<void(std::size_t)>& middle,
                  const std::function<void(std::size_t)>& finish) {
  const auto run = [](const std::function<void(std::size_t)>& step, std::size_t job) {
    parallel_for(1, [&](std::size_t) { step(job); });
    return job;
  };
  if (!can_use_threads()) {
    for (std::size_t job = 0; job < count; ++job) run(finish, run(middle, run(start, job)));
    return;
  }
  std::size_t next = 0;
  const auto first = [&](tbb::flow_control& flow) {
    if (next < count) return run(start, next++);
    flow.stop();
    return next;
  };
  constexpr auto kInOrder = tbb::filter_mode::serial_in_order;
  tbb::parallel_pipeline(
      kPipelineSlots,
      tbb::make_filter<void, std::size_t>(kInOrder, first) &
          tbb::make_filter<std::size_t, std::size_t>(
              tbb::filter_mode::parallel, [&](std::size_t job) { return run(middle, job); }) &
          tbb::make_filter<std::size_t, void>(kInOrder,
                                              [&](std::size_t job) { run(finish, job); }));
}

}  // namespace partita::dsp
