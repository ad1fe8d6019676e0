// The power of a sound in auditory bands over time, for the corrections that match it to another's.
#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "libmodel/hearing/bands.hpp"

namespace partita::hearing {

struct BandResolution {
  double window_seconds = 0, spacing_erb = 0;
  double lowest_hz = 0, highest_hz = HUGE_VAL;  ///< beyond these, other resolutions take over
  double smoothing_seconds = 0;                 ///< the standard deviation of a Gaussian
  double spreading_db = HUGE_VAL;  ///< by which a band's power falls for each ERB that it spreads

  /// The highest frequency that is read.
  [[nodiscard]] double top_hz() const;
};

/// Measures and filters on the frames that cover one chunk.
class BandSpectrogram {
 public:
  /// Values as [frame][channel][band].
  using Table = std::vector<float>;
  using FrameReader = std::function<void(dsp::Sample centre, dsp::Spectra& spectra)>;
  /// Turns the power spectrum of the frame that was last read into the one that is pooled.
  using PowerFilter = std::function<void(std::span<float> power)>;

  /// `like` has the place, length and channels of what is measured, at exactly `rate`.
  BandSpectrogram(const BandResolution& resolution, const dsp::Chunk& like, double rate);

  [[nodiscard]] const dsp::Grid& grid() const { return grid_; }
  [[nodiscard]] std::size_t window() const { return stft_.size(); }
  [[nodiscard]] std::size_t channels() const { return channels_; }
  [[nodiscard]] std::size_t bands() const { return shares_.size(); }
  [[nodiscard]] double band_hz(std::size_t band) const;
  /// Where a frequency lies among the bands, as a fractional index.
  [[nodiscard]] float place_of(float hz) const;
  /// How far each band belongs to this resolution, from 0 to 1.
  [[nodiscard]] std::span<const float> shares() const { return shares_; }

  /// The smoothed powers of a sound that is read frame by frame, as a source is under a time map.
  [[nodiscard]] Table measure(const FrameReader& read, const PowerFilter& filter = {});
  /// Those of `sound`, whose frames it keeps.
  [[nodiscard]] Table measure(const dsp::Chunk& sound);
  /// Over neighbouring bands and frames. It is symmetric, so it also carries a gradient back.
  void smooth(Table& table) const;
  /// Adds to `sum` the frames that it keeps, with each band scaled by its gain. That uses them up.
  void filter(const Table& gains, dsp::OverlapAdd& sum);

 private:
  void pool(const dsp::Spectra& spectra, std::size_t frame, const PowerFilter& filter,
            Table& table);

  dsp::Stft stft_;
  double bin_hz_;
  Bands bands_;
  dsp::Grid grid_;
  std::size_t channels_;
  double deviation_;  // of the smoothing, in frames
  std::vector<float> shares_;
  std::vector<float> places_;    // of each bin among the bands
  std::vector<float> leakages_;  // between each band and the one below
  std::vector<float> bins_;
  std::vector<dsp::Spectra> frames_;
};

}  // namespace partita::hearing
