// The tracks found in a segment so far, and the sound that they leave.
#pragma once

#include "libmodel/analysis/partials/fitted_track.hpp"
#include "libmodel/analysis/partials/fitting.hpp"
#include "libmodel/analysis/partials/noise_floor.hpp"
#include "libmodel/analysis/partials/remainder.hpp"
#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

/// Keeps its remainder equal to the sound less `tracks`, through every change to a track.
class Decomposition {
 public:
  Decomposition(const analysis::Segment& segment, const Settings& settings);

  [[nodiscard]] const analysis::Segment& segment() const { return segment_; }
  [[nodiscard]] const Remainder& remainder() const { return remainder_; }
  /// The segment, less the tracks so far.
  [[nodiscard]] analysis::Segment rest() const;
  [[nodiscard]] const NoiseFloor& noise_floor() const { return noise_floor_; }
  /// Seconds from one short-window frame to the next.
  [[nodiscard]] double hop() const { return hop_; }

  FittedTrack& add(FittedTrack track);
  void remove_if(const std::function<bool(const FittedTrack&)>& unwanted);
  void replace(FittedTrack& track, Knots knots);

  /// By least squares, unless the settings allow no refit.
  void fit(FittedTrack& track, Frequencies frequencies = Frequencies::kDerived);
  /// Adds a knot to each piece where that takes more from the remainder than noise would give, and
  /// fits again.
  void detail(FittedTrack& track);
  /// Drops the knots that say no more than the noise, or than `partials.tolerance` asks for.
  void prune(FittedTrack& track);

  std::vector<FittedTrack> tracks;

 private:
  const analysis::Segment& segment_;
  Remainder remainder_;
  NoiseFloor noise_floor_;
  double hop_;
  double tolerance_;
  bool refits_;
};

}  // namespace partita::partials
