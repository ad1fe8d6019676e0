// The sound that a vocoder reads, and where in it each moment of the output comes from.
#pragma once

#include <partita/audio.hpp>
#include <partita/warp.hpp>

#include "libmodel/dsp/stft.hpp"

namespace partita::vocoder {

using dsp::Chunk;
using dsp::Complex;
using dsp::frame_size;
using dsp::Grid;
using dsp::OverlapAdd;
using dsp::Sample;
using dsp::Spectra;
using dsp::Stft;
using dsp::to_samples;

/// A sound, continued past both ends by linear prediction. A frame that hangs over an end then
/// sees a tone go on, where silence would be stretched into a fade.
class Source {
 public:
  /// `audio` must outlive this.
  explicit Source(const Audio& audio);

  [[nodiscard]] const Audio& audio() const { return *audio_; }
  [[nodiscard]] int rate() const { return audio_->rate(); }
  [[nodiscard]] std::size_t channels() const { return audio_->channels(); }
  [[nodiscard]] Sample length() const { return static_cast<Sample>(audio_->length()); }

  struct Piece {
    const Audio& audio;
    Sample first;  ///< where its sample 0 lies in the source
  };
  /// Holds all that lies within 0.2 s of `centre`.
  [[nodiscard]] Piece around(Sample centre) const;

 private:
  const Audio* audio_;
  Sample reach_;
  Audio head_, tail_;
};

/// A time map in samples. Outside the source it runs at ratio 1.
class Timeline {
 public:
  Timeline(const TimeMap& map, const Source& source) : Timeline(map, map, source) {}
  /// Follows `map` for as long as `source` lasts under `whole`.
  Timeline(TimeMap map, const TimeMap& whole, const Source& source);

  [[nodiscard]] Sample source_at(Sample target) const;
  [[nodiscard]] Sample target_at(Sample source) const;
  /// The mean ratio within `reach` of `target`.
  [[nodiscard]] double ratio_near(Sample target, Sample reach) const;

 private:
  TimeMap map_;
  double rate_;
  Sample target_end_, source_end_;
};

}  // namespace partita::vocoder
