// Cuts a recording into the overlapping segments that the stages see.
#pragma once

#include <vector>

#include <partita/source.hpp>

#include "libmodel/analysis/stages.hpp"

namespace partita::analysis {

/// Samples from one frame of peaks to the next: about 12 ms, and a multiple of every decimation.
[[nodiscard]] std::size_t frame_hop(int rate);

/// Segments lie on a fixed grid from the start of each passage, whose last one takes up the rest.
/// So their boundaries depend neither on what comes much later nor on the number of threads.
class Segmentation {
 public:
  /// It reads the sound once.
  Segmentation(AudioSource source, double seconds);
  /// `source` must outlive it.
  Segmentation(const Audio& source, double seconds) : Segmentation(source_of(source), seconds) {}

  [[nodiscard]] std::size_t size() const { return bounds_.size() - 1; }
  [[nodiscard]] double start_seconds(std::size_t index) const;
  /// Whether `time`, in the recording, is this segment's to describe.
  [[nodiscard]] bool owns(std::size_t index, double time) const;
  /// The seconds that a segment takes in, with its margins.
  [[nodiscard]] std::pair<double, double> reach(std::size_t index, double margin_seconds) const;
  /// Its remainder is still the whole sound.
  [[nodiscard]] Segment cut(std::size_t index, double margin_seconds,
                            std::span<const Onset> onsets) const;
  [[nodiscard]] Segment cut(std::size_t index, double margin_seconds, const Audio& remainder,
                            std::span<const Onset> onsets) const;

 private:
  /// In samples, rounded up to a whole number of quanta.
  [[nodiscard]] std::size_t on_grid(double seconds) const;

  AudioSource source_;
  std::size_t quantum_;
  std::vector<std::size_t> bounds_;
  std::vector<double> levels_;
};

}  // namespace partita::analysis
