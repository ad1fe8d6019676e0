// Records where `CloseTones` made the first pass. The refinements aim at the magnitudes of a
// shorter window, in which those tones beat, so they are undone there.
#pragma once

#include <map>
#include <mutex>

#include "libmodel/vocoder/heap/plan.hpp"

namespace partita::vocoder::heap {

/// The first pass writes to it while other threads refine earlier chunks.
class CloseToneRegions {
 public:
  explicit CloseToneRegions(const StretchPlan& plan) : plan_(plan) {}

  /// The share of each bin in the frame at `target` is the larger of the two.
  void record(Sample target, std::span<const float> one, std::span<const float> other);
  /// Puts `first_pass` back into `refined` wherever it was taken over.
  void restore(const Chunk& first_pass, Chunk& refined) const;

 private:
  using Shares = std::map<Sample, std::vector<float>>;  // by the frame's centre

  const StretchPlan& plan_;
  mutable std::mutex mutex_;
  Shares shares_;
};

}  // namespace partita::vocoder::heap
