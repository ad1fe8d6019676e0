// Work that starts and ends in order, with a middle that runs in parallel.
#pragma once

#include <cstddef>
#include <functional>

namespace partita::dsp {

/// The most jobs that `run_pipeline` has under way: job n may use slot n % kPipelineSlots.
inline constexpr std::size_t kPipelineSlots = 6;

/// Takes each job below `count` through the three steps, with denormals flushed to zero. `start`
/// and `finish` each see the jobs one at a time and in order, but on any thread.
void run_pipeline(std::size_t count, const std::function<void(std::size_t)>& start,
                  const std::function<void(std::size_t)>& middle,
                  const std::function<void(std::size_t)>& finish);

}  // namespace partita::dsp
