#include "libmodel/analysis/partials/decomposition.hpp"

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/partials/pruning.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/segments.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::partials {
namespace {

// What a new knot must gain, over what it would in noise: chance gives that one time in twenty.
// It is not asked of a moving harmonic, whose own shimmer is much of the noise beside it.
constexpr double kKnotGain = 3;
// Of the piece's own energy. A knot that gains more is taking in another sound.
constexpr double kMostGain = 1;
// The same for knots so close that they reach outside the auditory filter. They may shape an
// attack.
constexpr double kMostFineGain = 0.1;
constexpr double kHalvesAtLeast = 0.7;  // of the closest spacing
// An error this far under the whole sound of its moment is not worth a knot: -40 and -50 dB. The
// gap keeps a knot that was just added from being dropped.
constexpr double kNegligibleGain = 1e-4;
constexpr double kNegligibleError = 1e-5;
// Of a knot's own variance in noise. At 1, the close harmonics of a tuba lose 1 dB of their fit.
constexpr double kPrunedNoise = 0.2;
// Transforms correct levels knot by knot, so one knot must not speak for much longer than an
// attack.
constexpr double kLongestPiece = 0.1;  // s

}  // namespace

Decomposition::Decomposition(const analysis::Segment& segment, const Settings& settings)
    : segment_(segment),
      remainder_(segment.remainder),
      noise_floor_(segment.source),
      hop_(static_cast<double>(analysis::frame_hop(segment.source.rate())) / segment.source.rate()),
      tolerance_(dsp::db_to_amplitude(settings[analysis::kKnotTolerance])),
      refits_(settings.integer(analysis::kRefits) > 0) {}

analysis::Segment Decomposition::rest() const {
  analysis::Segment rest = segment_;
  for (const FittedTrack& track : tracks) synthesis::add_partial(rest.remainder, track, -1);
  return rest;
}

FittedTrack& Decomposition::add(FittedTrack track) {
  remainder_.add(track, -1);
  return tracks.emplace_back(std::move(track));
}

void Decomposition::remove_if(const std::function<bool(const FittedTrack&)>& unwanted) {
  std::erase_if(tracks, [&](const FittedTrack& track) {
    if (!unwanted(track)) return false;
    remainder_.add(track, 1);
    return true;
  });
}

void Decomposition::replace(FittedTrack& track, Knots knots) {
  if (knots.time == track.time) return;
  remainder_.add(track, 1);
  static_cast<Knots&>(track) = std::move(knots);
  remainder_.add(track, -1);
}

void Decomposition::fit(FittedTrack& track, Frequencies frequencies) {
  if (refits_) refit(track, remainder_, frequencies);
}

void Decomposition::detail(FittedTrack& track) {
  if (!refits_) return;
  const auto is_worth_halving = [&](std::size_t k, double middle) {
    const double span = track.time[k + 1] - track.time[k];
    const Surroundings& around = track.at(middle);
    if (span / 2 < kHalvesAtLeast * closest_spacing(around.clearance_hz)) return false;
    // A triangular error of power p over the piece has the energy p * span / 6.
    const double own = (knot_power(track, k) + knot_power(track, k + 1)) / 2 * span / 6;
    const double least = (track.along_pitch ? 0 : kKnotGain) * around.density +
                         dsp::square(tolerance_) * own +
                         kNegligibleGain * noise_floor_.total(middle) * span / 6;
    if (least >= kMostGain * own) return false;
    const double gain = gain_of_halving(track, k, remainder());
    const bool is_fine =
        !track.along_pitch && span / 2 < kHalvesAtLeast * smoothest_spacing(track.frequency[k]);
    return gain > least && gain < (is_fine ? kMostFineGain : kMostGain) * own;
  };
  Knots finer;
  for (std::size_t k = 0; k < track.size(); ++k) {
    finer.append(track, k, k + 1);
    if (k + 1 == track.size()) break;
    const double middle = (track.time[k] + track.time[k + 1]) / 2;
    if (is_worth_halving(k, middle)) append_knot_at(finer, track, middle);
  }
  if (finer.size() == track.size()) return;
  static_cast<Knots&>(track) = std::move(finer);  // the new knots lie on the old path
  fit(track);
}

void Decomposition::prune(FittedTrack& track) {
  replace(track, trimmed(track));
  std::vector<double> noise(track.size());
  for (std::size_t k = 0; k < track.size(); ++k) {
    noise[k] = kPrunedNoise * 2 * track.at(track.time[k]).density / seconds_at(track, k) +
               kNegligibleError * noise_floor_.total(track.time[k]);
  }
  replace(track, pruned(track, tolerance_, noise, kLongestPiece));
}

}  // namespace partita::partials
