// Auditory bands: where they lie, and how a spectrum's bins are shared among them.
#pragma once

#include "libmodel/dsp/stft.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::hearing {

/// The frequencies below `top_hz` that lie `first_erb`, `first_erb + step_erb` and so on up the ERB
/// scale. They serve as the edges of bands, or as their centres.
[[nodiscard]] std::vector<double> erb_grid(double first_erb, double step_erb, double top_hz);

/// The edges, from 0 to `bins`, of bands about `step_erb` wide that hold at least one bin each. The
/// first holds two, as the bin at 0 Hz has no sound of its own.
[[nodiscard]] std::vector<std::size_t> band_edges(std::size_t bins, double bin_hz, double step_erb);

/// Triangular bands, evenly spaced on the ERB scale but at least two bins apart, that sum to 1.
class Bands {
 public:
  Bands(std::size_t bins, double rate, double spacing_erb);

  [[nodiscard]] std::size_t size() const { return centres_.size(); }
  [[nodiscard]] std::size_t centre_bin(std::size_t band) const { return centres_[band]; }
  /// The weighted sum of the bins in each band, or in as many of the lowest as `bands` holds.
  void pool(std::span<const float> bins, std::span<float> bands) const;
  /// The power in each band, summed over the channels.
  [[nodiscard]] std::vector<float> powers(const dsp::Spectra& spectra);
  /// Interpolates between the bands' centres, and likewise may stop short.
  void spread(std::span<const float> bands, std::span<float> bins) const;

 private:
  [[nodiscard]] dsp::Weights triangle(std::size_t band) const;

  std::vector<std::size_t> centres_;
  std::vector<dsp::Weights> triangles_;
  std::vector<float> upper_share_;  // of each bin, in the band above it
  std::vector<float> power_;
};

}  // namespace partita::hearing
