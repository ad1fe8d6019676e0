// Cuts a recording into the overlapping segments that the stages see.
#pragma once

#include <mutex>
#include <vector>

#include "libmodel/analysis/stages.hpp"

namespace partita::analysis {

/// Samples from one frame of peaks to the next: about 12 ms, and a multiple of every decimation.
[[nodiscard]] std::size_t frame_hop(int rate);

/// No segment spans two passages. The boundaries never depend on the number of threads.
class Segmentation {
 public:
  Segmentation(const Audio& source, double seconds);

  [[nodiscard]] std::size_t size() const { return bounds_.size() - 1; }
  [[nodiscard]] double start_seconds(std::size_t index) const;
  /// Whether `time`, in the recording, is this segment's to describe.
  [[nodiscard]] bool owns(std::size_t index, double time) const;
  [[nodiscard]] Segment cut(std::size_t index, double margin_seconds, const Audio& remainder,
                            std::span<const Onset> onsets) const;

 private:
  const Audio& source_;
  std::size_t quantum_;
  std::vector<std::size_t> bounds_;
  std::vector<double> levels_;
};

/// Adds up the progress of parallel work, and reports it one call at a time.
class ProgressMeter {
 public:
  ProgressMeter(Progress progress, double total) : progress_(std::move(progress)), total_(total) {}
  void advance(double amount);

 private:
  Progress progress_;
  double total_;
  double done_ = 0;
  std::mutex mutex_;
};

}  // namespace partita::analysis
