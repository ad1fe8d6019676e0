// Where `CloseTones` made the first draft. The refinements aim at what a shorter window sees, which
// is the beating of those tones, stretched. So there the draft must stand.
#pragma once

#include <map>
#include <mutex>

#include "libmodel/vocoder/heap/plan.hpp"

namespace partita::vocoder::heap {

/// The draft writes to it while other threads refine earlier chunks.
class Takeovers {
 public:
  explicit Takeovers(const Plan& plan) : plan_(plan) {}

  /// The share of each bin in the frame at `target` is the larger of the two.
  void record(Sample target, std::span<const float> one, std::span<const float> other);
  /// Puts `draft` back into `refined` wherever it was taken over.
  void restore(const Chunk& draft, Chunk& refined) const;

 private:
  using Shares = std::map<Sample, std::vector<float>>;  // by the frame's centre

  const Plan& plan_;
  mutable std::mutex mutex_;
  Shares shares_;
};

}  // namespace partita::vocoder::heap
