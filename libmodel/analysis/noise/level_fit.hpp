// The noise fit that both the analysis and the coder use. It sets the noise's level in each band so
// that the band, with all that sounds in it, is as loud as the source's.
#pragma once

#include "libmodel/analysis/noise/band_meter.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::noise {

/// The remainder is measured in this many equal bands of warped frequency.
inline constexpr std::size_t kMeterBands = 96;

struct LevelGrid {
  std::vector<Cell> cells;  ///< in samples of the masking model's sound
  double hop = 0;           ///< samples: the width of an ordinary cell
  std::size_t bands = 0;    ///< whose centres lie evenly on the scale of `band_place`
  double warp = 0;

  /// In `kMeterBands` bands.
  [[nodiscard]] BandLevels measure(const Audio& sound) const;
};

/// Levels are densities in dB, as [cell][channel][band].
class LevelFit {
 public:
  /// Starts from the levels of `remainder`, which is the source minus the waveform layers. The
  /// masking model's bands must be those of the waveform layers alone.
  LevelFit(hearing::MaskingModel& masking, const Audio& remainder, LevelGrid grid);

  class Correction;

  LevelGrid grid;
  BandLevels measured;       ///< of the remainder
  std::vector<bool> sounds;  ///< [cell][channel]: whether any band could be heard
  std::vector<float> first, now;

 private:
  struct Deficit {
    float share;  ///< of a band's loudness, that the waveform layers leave to the noise
    float cost;   ///< the distortion if all of that were missing in one frame
  };

  void find_overlaps();
  [[nodiscard]] Deficit deficit_at(std::size_t channel, std::size_t band, std::size_t frame) const;
  void estimate_levels();

  hearing::MaskingModel& masking_;
  /// For each noise band, the masking bands that it overlaps, and its share of their noise.
  std::vector<std::vector<std::pair<std::size_t, float>>> heard_in_;
  std::vector<float> least_, most_;  ///< the range of each level
  std::vector<float> prior_weight_;  ///< the cost of straying 1 dB from the first level
};

/// The distortion as a function of one level, less that at the level which was rendered.
struct LevelCost {
  float rendered_db = 0, first_db = 0, least_db = 0, most_db = 0, prior_weight = 0;
  /// Of x and y, the relative changes in amplitude and in power.
  float x = 0, y = 0, xx = 0, xy = 0, yy = 0;

  [[nodiscard]] double at(double db) const;
  /// The approximate minimiser, within the range.
  [[nodiscard]] double best() const;
};

/// Coordinate descent on the errors of loudness that the rendered noise has left.
class LevelFit::Correction {
 public:
  /// The masking model must hold the noise of the fit's present levels. `lambda` is the distortion
  /// that a bit is worth: a level that matters much less than that stays near its first value.
  Correction(LevelFit& fit, double lambda);

  [[nodiscard]] LevelCost cost(std::size_t level);
  void set(std::size_t level, double db);

 private:
  /// A cell's share of each masking frame from `first` on.
  struct Reach {
    std::size_t first = 0;
    std::vector<float> shares;
  };

  float* means_at(std::size_t frame);
  template <class Work>
  void each_band_sum(std::size_t level, Work work);

  LevelFit& fit_;
  hearing::MaskingModel& masking_;
  std::size_t row_;
  double lambda_;
  std::vector<float> rendered_, power_, means_;
  std::vector<Reach> reaches_;
};

}  // namespace partita::noise
