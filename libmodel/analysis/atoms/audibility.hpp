// The perceptual weight of an atom, from the masking by the source around it.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "libmodel/analysis/atoms/pursuit.hpp"
#include "libmodel/analysis/noise/band_meter.hpp"

namespace partita::atoms {

/// Positions are samples of the recording. Weights do not depend on the recording's level.
class Audibility {
 public:
  Audibility(const analysis::Segment& segment, std::span<const DictionaryScale> scales,
             const Settings& settings);

  /// The weight of energy in each bin of a frame; 0 where the atom would cause pre-echo.
  void weigh(std::size_t scale, std::int64_t centre, std::span<float> weights);

  /// The same for any one shape, by the nearest scale, and whatever the onsets.
  [[nodiscard]] float weight(const dsp::GaborShape& shape) const;

  /// The source's density under an atom, summed over the channels.
  [[nodiscard]] double density(const GridAtom& atom) const;

  /// How many times too loud the atom alone would be, where it most exceeds the source. Other atoms
  /// would have to cancel it there, and after a stretch they no longer would.
  [[nodiscard]] double excess(const Candidate& candidate) const;

  /// For each span between `edges`, roughly its share of `count` atoms if all stop at one score.
  [[nodiscard]] std::vector<double> shares(std::span<const std::int64_t> edges, double count) const;

 private:
  static constexpr std::size_t kBands = 64;

  /// Bins that share a weight, and how their energy spreads over the bands from `first_band` on.
  struct BinGroup {
    std::size_t end_bin = 0, first_band = 0;
    std::vector<float> spread;

    [[nodiscard]] float weight(std::span<const float> thresholds) const;
  };

  [[nodiscard]] std::vector<BinGroup> divide(const DictionaryScale& scale) const;
  [[nodiscard]] std::array<float, kBands> mean_thresholds(double centre, double length) const;
  [[nodiscard]] std::size_t band_at(double turns) const;
  [[nodiscard]] std::size_t cell_at(double sample) const;
  [[nodiscard]] std::vector<float> summed(const Audio& audio);
  void set_thresholds(const Settings& settings);
  void guard_onsets(const DictionaryScale& scale, std::int64_t centre,
                    std::span<float> weights) const;

  const analysis::Segment& segment_;
  std::vector<DictionaryScale> scales_;
  bool guard_;
  float quiet_ = 0;  ///< a density that counts as silence
  double warp_;
  std::vector<noise::Cell> cells_;
  noise::BandMeter meter_;
  std::vector<double> edges_;                  ///< of the bands, in turns for each sample
  std::vector<float> source_, remainder_;      ///< densities, [cell][band]
  std::vector<float> threshold_;               ///< [cell][band]: the inverse of the weight
  std::vector<std::vector<BinGroup>> groups_;  ///< for each scale
};

}  // namespace partita::atoms
