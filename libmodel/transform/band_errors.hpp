// How far the sound of a warped model lies from its source's, in each auditory band and moment.
#pragma once

#include <span>
#include <vector>

#include "libmodel/dsp/octaves.hpp"
#include "libmodel/hearing/band_spectrogram.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

/// A span of the model's sound before the warp, with the octaves merged.
struct SourceSound {
  dsp::Octaves whole;
  dsp::Octaves leftovers;  ///< all but the partials
};

/// What the bands say of a change to the sound at one time and frequency.
struct Sensitivity {
  /// Of their squared errors. It is the inverse of their power, so a weak band is never spoilt for
  /// the sake of a strong one.
  float curvature = 0;
  float limit = 0;  ///< the largest error in log amplitude that counts there
};

/// The errors of one span of the warped sound, at one resolution.
class BandErrors {
 public:
  BandErrors(const WarpContext& context, const SourceSound& source, const dsp::Octaves& like,
             const hearing::BandResolution& resolution);

  /// The source's highest power in any band.
  [[nodiscard]] float loudest() const;
  /// A power that is added to both sounds, below which nothing counts.
  void set_floor(float power) { floor_ = power; }
  /// Whether any band may be changed at all.
  [[nodiscard]] bool any() const;

  /// Compares the merged `octaves` with the source. Adds to `descent` the waveform along which the
  /// squared errors in dB fall fastest.
  void measure(const dsp::Octaves& octaves, dsp::Octaves& descent);

  /// Adds to each of `sums` the mean at its `hz`, under a triangle that falls to 0 `seconds` from
  /// `time`. It is that of the first measurement, and hardly changes with later ones.
  void add_sensitivities(double time, double seconds, std::size_t channel,
                         std::span<const float> hz, std::span<Sensitivity> sums) const;

 private:
  using Table = hearing::BandSpectrogram::Table;

  [[nodiscard]] double source_time(double target) const;
  [[nodiscard]] Table read(const dsp::Chunk& source);
  void transpose(double time, std::span<float> power);
  [[nodiscard]] bool reaches_an_end(double source, double target) const;
  void set_limits(const Table& leftovers, double top_hz);

  const WarpContext& context_;
  hearing::BandResolution resolution_;
  std::size_t octave_;  ///< the lowest that holds all that the bands read
  double rate_;         ///< of that octave
  hearing::BandSpectrogram spectrogram_;
  std::vector<float> weights_;  ///< of each band: the ERBs that it stands for
  std::vector<float> unmoved_, peaks_;
  float floor_ = 0;
  Table wanted_, limits_, curvatures_;
};

/// The highest frequency that is `hz` before or after a change of `pitch`.
[[nodiscard]] double highest_source(double hz, const PitchCurve& pitch);

/// One for each resolution; none if nothing may be corrected. `like` has the span's place and
/// length.
[[nodiscard]] std::vector<BandErrors> band_errors(const WarpContext& context,
                                                  const SourceSound& source,
                                                  const dsp::Octaves& like);

}  // namespace partita::transform
