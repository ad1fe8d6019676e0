#include "libmodel/analysis/partials/tracks.hpp"

#include <algorithm>

#include "libmodel/analysis/partials/fitted_track.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

using analysis::Segment;
using peaks::Pace;

constexpr std::size_t kFewestKnots = 2;

double window_at(double hz, Pace pace, const Settings& settings) {
  return peaks::window_seconds(peaks::band_of(hz), pace, settings);
}

/// Whether `after`, the first knot past an onset, belongs to another note than the knot before.
bool begins_anew(const Knots& track, std::size_t after, double window, Pace pace) {
  const std::size_t before = after - 1;
  const double rise = knot_power(track, after) / (knot_power(track, before) + 1e-300);
  const double hz = track.frequency[after];
  const double mean =
      dsp::kPi * (hz + track.frequency[before]) * (track.time[after] - track.time[before]);
  const double slack_hz = 0.4 / window + (pace == Pace::kAgile ? 0.02 * hz : 0);
  const bool phase_jumps = std::abs(phase_advance(track, before) - mean) > 0.8;
  return rise > 2.5 ||
         (rise > 1.1 && (phase_jumps || std::abs(hz - track.frequency[before]) > slack_hz));
}

/// Beating moves phase and log amplitude equally far, and a wrong link moves the phase in jumps.
/// Vibrato and glides move the phase alone, and smoothly.
bool moves_smoothly(const Knots& track, std::size_t first, std::size_t last, double over_level) {
  constexpr double kLeastDeviationHz = 1;
  std::array<double, 6> sums{};
  double before = 0;
  for (std::size_t k = first; k < last; ++k) {
    const double span = track.time[k + 1] - track.time[k];
    const double a = knot_power(track, k) + 1e-300;
    const double b = knot_power(track, k + 1) + 1e-300;
    const double turning = phase_advance(track, k) / span - dsp::kTau * track.frequency[first];
    const double growing = 0.5 * std::log(b / a) / span;
    const double jump = k == first ? 0 : turning - before;
    const std::array terms{1.0,     turning,           turning * turning,
                           growing, growing * growing, jump * jump};
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += std::min(a, b) * terms[i];
    before = turning;
  }
  const double in_phase = sums[2] - sums[1] * sums[1] / sums[0];
  const double in_level = sums[4] - sums[3] * sums[3] / sums[0];
  return in_phase > over_level * in_level && in_phase > 2 * sums[5] &&
         in_phase > sums[0] * dsp::square(dsp::kTau * kLeastDeviationHz);
}

}  // namespace

std::vector<Knots> gather(const analysis::PeakFrames& peaks,
                          std::span<const analysis::Track> tracks, Pace pace,
                          const Settings& settings) {
  std::vector<Knots> all;
  const std::size_t channels = peaks.channels;
  for (const analysis::Track& track : tracks) {
    if (track.size() < kFewestKnots) continue;
    Knots knots;
    double widest_jump = 0;
    for (const auto [frame, peak] : track) {
      const analysis::Peaks& from = peaks.frames[frame];
      const float hz = from.frequency[peak];
      if (pace == Pace::kSteady && knots.size() > 0 &&
          std::abs(hz - knots.frequency.back()) > widest_jump) {
        if (knots.size() >= kFewestKnots) all.push_back(std::move(knots));
        knots = {};
      }
      if (knots.size() == 0) widest_jump = std::max(0.8 / window_at(hz, pace, settings), 3.0);
      knots.time.push_back(peaks.start + frame * peaks.hop);
      knots.frequency.push_back(hz);
      for (std::size_t at = peak * channels; at < (peak + 1) * channels; ++at) {
        knots.amplitude.push_back(from.amplitude[at]);
        knots.phase.push_back(from.phase[at]);
      }
    }
    if (knots.size() >= kFewestKnots) all.push_back(std::move(knots));
  }
  return all;
}

tracking::Limits merging_limits(Pace pace, const Settings& settings) {
  constexpr double kLevelDb = 12;  // a track that beats swings this far across a gap
  // A short-window track may be in vibrato, which moves it by 1 % in a frame.
  return {1 / peaks::window_seconds(0, pace, settings), pace == Pace::kAgile ? 0.01 : 0.001,
          kLevelDb, kLevelDb};
}

std::vector<Knots> cut_at_onsets(const std::vector<Knots>& tracks, const Segment& segment,
                                 Pace pace, const Settings& settings) {
  std::vector<Knots> pieces;
  const double shortest = settings[analysis::kShortestPartial];
  for (const Knots& track : tracks) {
    const double window = window_at(track.frequency[0], pace, settings);
    std::size_t first = 0;
    const auto keep_until = [&](std::size_t last) {
      // Noise and clicks, too, make a peak for as long as they are inside the window.
      const double needed = std::max(shortest, 0.6 * window);
      if (track.time[last - 1] - track.time[first] >= needed) {
        pieces.emplace_back().append(track, first, last);
      }
      first = last;
    };
    for (const Onset& onset : segment.onsets) {
      if (onset.time <= track.time[first]) continue;
      const std::size_t after = first_knot_from(track, onset.time);
      if (after == track.size()) break;
      if (after == first) continue;
      const std::size_t grown =
          std::min(first_knot_from(track, onset.time + window / 2), track.size() - 1);
      const bool early = onset.time - track.time[first] < window / 2 &&
                         knot_power(track, grown) > 4 * knot_power(track, first);
      if (early || begins_anew(track, after, window, pace)) keep_until(after);
    }
    keep_until(track.size());
  }
  return pieces;
}

bool is_modulated(const Knots& track, double over_level) {
  constexpr std::size_t kSpan = 16;  // frames: about one cycle of vibrato
  constexpr double kLeastShare = 0.35;
  double moving = 0;
  double total = 0;
  for (std::size_t first = 0; first + kSpan / 2 < track.size(); first += kSpan / 2) {
    const double weight = std::sqrt(knot_power(track, first + kSpan / 2));
    total += weight;
    if (moves_smoothly(track, first, std::min(first + kSpan, track.size() - 1), over_level))
      moving += weight;
  }
  return moving > kLeastShare * total;
}

double wander_hz(const Knots& track) {
  std::vector<dsp::Weighted> hz;
  for (std::size_t k = 0; k < track.size(); ++k) {
    hz.push_back({track.frequency[k], seconds_at(track, k) * std::sqrt(knot_power(track, k))});
  }
  return dsp::scatter_of(std::move(hz)).deviation;
}

bool is_beat_of(const Knots& track, std::span<const Knots> steady, const Settings& settings) {
  const std::size_t middle = track.size() / 2;
  const double hz = track.frequency[middle];
  const double outlast = window_at(hz, Pace::kSteady, settings);
  const double main_lobe_hz = 2 / window_at(hz, Pace::kAgile, settings);
  return std::ranges::any_of(steady, [&](const Knots& tone) {
    const bool before = tone.time.front() < track.time.front() - outlast;
    const bool after = tone.time.back() > track.time.back() + outlast;
    const bool covers =
        tone.time.front() < track.time[middle] && tone.time.back() > track.time[middle];
    const double seconds = track.time.back() - track.time.front();
    // Next to a note's start or end, only one side can tell; that is enough for a short track.
    if (!(before && after) && !(covers && (before || after) && seconds < outlast)) return false;
    const std::size_t knot = first_knot_from(tone, track.time[middle]);
    return std::abs(tone.frequency[knot] - hz) < main_lobe_hz &&
           8 * knot_power(tone, knot) > knot_power(track, middle);
  });
}

}  // namespace partita::partials
