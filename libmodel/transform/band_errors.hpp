// How far the sound of a warped model lies from its source's, in each auditory band and moment.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "libmodel/dsp/octaves.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

struct Resolution {
  double window_seconds = 0, spacing_erb = 0;
  double smoothing_seconds = 0;  ///< the standard deviation of a Gaussian
  double lowest_hz = 0, highest_hz = 0;
  std::size_t overlap = 4;   ///< frames in a window
  double filter_erb = 0.83;  ///< of a fourth-order skirt; the band's own width does the rest
};

/// A stretch of the model's sound before the warp, merged.
struct SourceSound {
  dsp::Octaves whole;
  dsp::Octaves leftovers;  ///< the atoms and the noise
};

/// What the bands around a place ask of a part that lies there. Each band's say is in proportion to
/// the part's share of it, so a weak band is never spoilt for the sake of a strong one.
struct Pull {
  float sum = 0;     ///< of the wanted changes in log amplitude, each times its weight
  float weight = 0;  ///< the inverse of the bands' power
  float room = 0;    ///< the limit on the error of the place's own bands, times `own`
  float own = 0;     ///< how much those bands count

  void add(const Pull& other, float share) {
    sum += share * other.sum;
    weight += share * other.weight;
    room += share * other.room;
    own += share * other.own;
  }
  /// Within the limit, so that the bands of its skirts cannot pull a clean tone.
  [[nodiscard]] float mean() const {
    if (!std::isfinite(sum / weight) || !(own > 0)) return 0;
    return std::clamp(sum / weight, -room / own, room / own);
  }
};

/// The errors of one stretch of the warped sound, at one resolution.
class BandErrors {
 public:
  BandErrors(const Change& change, const SourceSound& source, const dsp::Octaves& like,
             const Resolution& resolution);

  /// Whether any band may be changed at all.
  [[nodiscard]] bool any() const;

  /// Compares the merged `octaves` with the source. Adds to `slope` the waveform along which the
  /// squared errors in dB fall fastest: their sound, filtered by `Pull::sum`.
  void measure(const dsp::Octaves& octaves, dsp::Octaves& slope);

  /// Adds to each of `pulls` the mean at its `hz`, under a triangle that falls to 0 `seconds` from
  /// `time`.
  void add_pulls(double time, double seconds, std::size_t channel, std::span<const float> hz,
                 std::span<Pull> pulls) const;

 private:
  /// Values as [frame][channel][band].
  using Table = std::vector<float>;

  [[nodiscard]] std::size_t bands() const { return weights_.size(); }
  void pool(std::span<const dsp::Complex> spectrum, std::optional<double> time,
            std::span<float> out);
  [[nodiscard]] std::span<float> row(Table& table, std::size_t frame, std::size_t channel) const;
  [[nodiscard]] double source_time(double target) const;
  [[nodiscard]] Table read(const dsp::Chunk& source);
  void transpose(double time, std::span<float> power);
  void smooth(Table& table) const;
  [[nodiscard]] bool hears_a_cut(double source, double target) const;
  void set_limits(const Table& leftovers);

  const Change& change_;
  Resolution resolution_;
  std::size_t octave_;  ///< the lowest that holds all that the bands read
  double rate_;         ///< of that octave
  std::size_t channels_;
  dsp::Stft stft_;
  hearing::Bands bands_;
  dsp::Grid grid_;
  std::vector<float> places_;                 ///< of each bin among the bands
  std::vector<float> weights_;                ///< of each band that counts: its width in ERB
  std::array<std::vector<float>, 3> skirts_;  ///< [distance - 1][lower band]
  std::vector<float> power_, unmoved_, peaks_, pooled_;
  std::size_t used_bins_ = 0;         ///< those of the bands that count
  std::vector<dsp::Spectra> frames_;  ///< of the sound that is being measured
  float floor_ = 0;
  Table wanted_;
  Table limits_;           ///< the largest error in log amplitude that is believed
  Table sums_, inverses_;  ///< the two members of `Pull`
};

/// One for each resolution; none if nothing may be corrected. `like` has the stretch's place and
/// length.
[[nodiscard]] std::vector<BandErrors> band_errors(const Change& change, const SourceSound& source,
                                                  const dsp::Octaves& like);

}  // namespace partita::transform
