// How far the sound of a warped model lies from its source's, in each auditory band and moment.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "libmodel/dsp/octaves.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

struct ErrorResolution {
  double window_seconds = 0, spacing_erb = 0;
  double smoothing_seconds = 0;  ///< the standard deviation of a Gaussian
  double lowest_hz = 0, highest_hz = 0;
  std::size_t overlap = 4;   ///< frames in a window
  double filter_erb = 0.83;  ///< of a fourth-order filter; the band's own width does the rest
};

/// A span of the model's sound before the warp, with the octaves merged.
struct SourceSound {
  dsp::Octaves whole;
  dsp::Octaves leftovers;  ///< the atoms and the noise
};

/// The gradient and the curvature of the bands' squared errors by the log amplitude of one knot or
/// atom. Each band is weighted by that row's share of its power, so a weak band is never spoilt for
/// the sake of a strong one.
struct BandGradient {
  float sum = 0;        ///< of the wanted changes in log amplitude, each times its weight
  float weight = 0;     ///< the inverse of the bands' power
  float limit_sum = 0;  ///< the limit on the error of the row's own bands, times `own`
  float own = 0;        ///< how much those bands count

  void add(const BandGradient& other, float share) {
    sum += share * other.sum;
    weight += share * other.weight;
    limit_sum += share * other.limit_sum;
    own += share * other.own;
  }
  /// The Newton step. It is limited, so that bands which a clean tone only leaks into cannot move
  /// it.
  [[nodiscard]] float mean() const {
    if (!std::isfinite(sum / weight) || !(own > 0)) return 0;
    return std::clamp(sum / weight, -limit_sum / own, limit_sum / own);
  }
};

/// The errors of one span of the warped sound, at one resolution.
class BandErrors {
 public:
  BandErrors(const WarpContext& context, const SourceSound& source, const dsp::Octaves& like,
             const ErrorResolution& resolution);

  /// Whether any band may be changed at all.
  [[nodiscard]] bool any() const;

  /// Compares the merged `octaves` with the source. Adds to `descent` the waveform along which the
  /// squared errors in dB fall fastest: their sound, filtered by `BandGradient::sum`.
  void measure(const dsp::Octaves& octaves, dsp::Octaves& descent);

  /// Adds to each of `gradients` the mean at its `hz`, under a triangle that falls to 0 `seconds`
  /// from `time`.
  void add_gradients(double time, double seconds, std::size_t channel, std::span<const float> hz,
                     std::span<BandGradient> gradients) const;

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
  [[nodiscard]] bool reaches_an_end(double source, double target) const;
  void set_limits(const Table& leftovers);

  const WarpContext& context_;
  ErrorResolution resolution_;
  std::size_t octave_;  ///< the lowest that holds all that the bands read
  double rate_;         ///< of that octave
  std::size_t channels_;
  dsp::Stft stft_;
  hearing::Bands bands_;
  dsp::Grid grid_;
  std::vector<float> places_;                       ///< of each bin among the bands
  std::vector<float> weights_;                      ///< of each band that counts: its width in ERB
  std::array<std::vector<float>, 3> filter_gains_;  ///< [distance - 1][lower band]
  std::vector<float> power_, unmoved_, peaks_, pooled_;
  std::size_t used_bins_ = 0;         ///< those of the bands that count
  std::vector<dsp::Spectra> frames_;  ///< of the sound that is being measured
  float floor_ = 0;
  Table wanted_;
  Table limits_;           ///< the largest error in log amplitude that counts
  Table sums_, inverses_;  ///< the two members of `BandGradient`
};

/// One for each resolution; none if nothing may be corrected. `like` has the span's place and
/// length.
[[nodiscard]] std::vector<BandErrors> band_errors(const WarpContext& context,
                                                  const SourceSound& source,
                                                  const dsp::Octaves& like);

}  // namespace partita::transform
