// Reports of progress from work that comes in parts.
#pragma once

#include <cmath>
#include <mutex>

#include <partita/audio.hpp>

namespace partita {

/// For a step that takes the work from `from` to `to`. `whole` must outlive it.
[[nodiscard]] inline Progress progress_between(const Progress& whole, double from, double to) {
  if (!whole) return {};
  return [&whole, from, to](double done) { whole(std::lerp(from, to, done)); };
}

/// Adds up the progress of parallel work, and reports it one call at a time.
class ProgressMeter {
 public:
  ProgressMeter(Progress progress, double total) : progress_(std::move(progress)), total_(total) {}

  void advance(double amount) {
    if (!progress_) return;
    const std::lock_guard lock(mutex_);
    done_ += amount;
    progress_(done_ > total_ * (1 - 1e-9) ? 1 : done_ / total_);
  }

 private:
  Progress progress_;
  double total_;
  double done_ = 0;
  std::mutex mutex_;
};

}  // namespace partita
