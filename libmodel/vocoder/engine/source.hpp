// The sound that a vocoder reads, and where in it each moment of the output comes from.
#pragma once

#include <partita/source.hpp>
#include <partita/warp.hpp>

#include "libmodel/dsp/stft.hpp"
#include "libmodel/vocoder/engine/pages.hpp"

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
  explicit Source(AudioSource sound);
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  [[nodiscard]] const AudioSource& sound() const { return sound_; }
  [[nodiscard]] int rate() const { return sound_.rate; }
  [[nodiscard]] std::size_t channels() const { return sound_.channels; }
  [[nodiscard]] Sample length() const { return static_cast<Sample>(sound_.length); }
  /// For the papers' methods, which hold it all.
  [[nodiscard]] Audio whole() const { return sound_.slice(0, sound_.length); }

  struct Piece {
    const Audio& audio;
    Sample first;  ///< where its sample 0 lies in the source
    std::shared_ptr<const void> owner{};
  };
  /// Holds all that lies within 0.45 s of `centre`.
  [[nodiscard]] Piece around(Sample centre) const;
  /// The same, but silent beyond the ends.
  [[nodiscard]] Piece bare_around(Sample centre) const;

 private:
  struct Page {
    Chunk continued;
    Audio bare;  // only where it differs
  };
  [[nodiscard]] Page make_page(std::size_t index) const;
  [[nodiscard]] std::shared_ptr<const Page> page_at(Sample centre) const;

  AudioSource sound_;
  Sample step_, margin_;
  Audio before_, after_;
  Pages<Page> pages_;
};

/// The first and the last 0.1 s of a sound, from which it is extrapolated and its edges are judged.
[[nodiscard]] Audio opening_of(const AudioSource& sound);
[[nodiscard]] Audio ending_of(const AudioSource& sound);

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
