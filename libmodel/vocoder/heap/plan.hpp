// What every stage of `heap` knows about the sound and its stretch.
#pragma once

#include <partita/events.hpp>

#include "libmodel/vocoder/engine/attacks.hpp"
#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita::vocoder::heap {

struct StretchPlan {
  StretchPlan(const Source& sound, const TimeMap& map, std::span<const Onset> onsets,
              double window_seconds);

  [[nodiscard]] Sample samples(double seconds) const { return to_samples(seconds, source.rate()); }
  [[nodiscard]] Voicing voicing_at(Sample target) const {
    return voicing.at(timeline.source_at(target));
  }
  /// The attacks from the first that lies at or after `target`.
  [[nodiscard]] std::span<const Attack> attacks_from(Sample target) const;

  const Source& source;
  Timeline timeline;  ///< at ratio 1 through each impulsive attack
  std::vector<Attack> attacks;
  VoicingTrack voicing;
  std::size_t size;  ///< of the long window
};

/// Reads the source for the output's frames, with each attack in its place.
class SourceFrames {
 public:
  SourceFrames(const StretchPlan& plan, std::size_t size);

  void read(Sample target, Spectra& spectra);
  /// Corrects `spectra`, which were read where the time map says. Returns 0 for each bin that must
  /// keep the source's phase and 1 for the others, or nothing if none must.
  std::span<const float> correct(Sample target, Spectra& spectra);

 private:
  const StretchPlan& plan_;
  Stft stft_;
  RisingBins rising_;
  Spectra held_;
  const Attack* compared_ = nullptr;
};

[[nodiscard]] std::vector<Spectra> read_frames(const StretchPlan& plan, const Grid& grid,
                                               std::size_t size);

}  // namespace partita::vocoder::heap
