// Overlapping auditory bands over the bins of a spectrum.
#pragma once

#include "libmodel/vocoder/engine/stft.hpp"

namespace partita::vocoder {

/// Triangular bands, evenly spaced on the ERB scale but at least two bins apart, that sum to 1.
class Bands {
 public:
  Bands(std::size_t bins, int rate, double spacing_erb);

  [[nodiscard]] std::size_t size() const { return centres_.size(); }
  [[nodiscard]] std::size_t centre_bin(std::size_t band) const { return centres_[band]; }
  /// The weighted sum of the bins in each band.
  void pool(std::span<const float> bins, std::span<float> bands) const;
  /// The power in each band, summed over the channels.
  [[nodiscard]] std::vector<float> powers(const Spectra& spectra);
  /// Interpolates between the bands' centres.
  void spread(std::span<const float> bands, std::span<float> bins) const;

 private:
  std::vector<std::size_t> centres_;
  std::vector<float> upper_share_;  // of each bin, in the band above it
  std::vector<float> power_;
};

}  // namespace partita::vocoder
