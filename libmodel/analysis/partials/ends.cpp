#include "libmodel/analysis/partials/ends.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/analysis/partials/fitted_track.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

using analysis::Segment;

constexpr double kStrikeSeconds = 0.0025;  // from silence to full amplitude
constexpr double kSwellSeconds = 0.0075;   // the same, at an onset that is not impulsive
constexpr double kLateFades = 1.5;         // a track ends up to this many frames ahead of its sound
// Windows and contours spread a sound by up to this much beyond its ends.
constexpr double kOverhang = 0.2;  // s
// A channel whose samples all lie this far under a track's amplitude does not hold the track.
constexpr float kSilentShare = 0.02F;
// A track that grows this much in power across an onset near its start was born there.
constexpr double kBirthGrowth = 20;
constexpr double kBirthReach = 0.08;  // s

/// The greatest sudden change of slope near `time`. A third difference hardly sees a deep tone.
double sharpest_corner(const Audio& source, double time) {
  const dsp::Sample reach = dsp::to_samples(kSwellSeconds, source.rate());
  const Audio near = source.slice(dsp::to_samples(time, source.rate()) - reach, 2 * reach);
  float most = 0;
  for (std::size_t c = 0; c < near.channels(); ++c) {
    const auto x = near[c];
    for (std::size_t n = 3; n < x.size(); ++n)
      most = std::max(most, std::abs(x[n] - x[n - 3] - 3 * (x[n - 1] - x[n - 2])));
  }
  return static_cast<double>(most) * source.rate();
}

/// A ramp's corners click, and the atoms that cancel them no longer do after a transform. So those
/// of a ramp from silence to `knot` are no sharper than the source's own.
double shortest_ramp(const Knots& track, std::size_t knot, const Audio& source, double time) {
  constexpr double kMostPeriods = 2;  // one leaves clicks at -56 dBFS in a loud bass line
  return std::min({std::sqrt(knot_power(track, knot)) / (sharpest_corner(source, time) + 1e-30),
                   kMostPeriods / track.frequency[knot],
                   (track.time.back() - track.time.front()) / 4});
}

/// Continues a track at a steady frequency and amplitude, to a time before or after it.
void extend(Knots& track, double time) {
  const bool before = time < track.time.front();
  const std::size_t from = before ? 0 : track.size() - 1;
  Knots knot;
  knot.append(track, from, from + 1);
  knot.time[0] = time;
  for (float& phase : knot.phase) {
    phase = dsp::wrap(phase + dsp::kTau * knot.frequency[0] * (time - track.time[from]));
  }
  if (before) std::swap(knot, track);
  track.append(knot, 0, knot.size());
}

/// Makes `time` the first knot, by cutting or by extending. A knot within `clearance` of it goes,
/// since a very short piece would make the fitted frequencies swing.
void start_at(Knots& track, double time, double clearance) {
  if (time < track.time.front() - 1e-4) extend(track, time);
  Knots cut;
  append_knot_at(cut, track, time);
  const std::size_t first = std::min(first_knot_from(track, time + clearance), track.size() - 1);
  if (track.time[first] > cut.time[0]) cut.append(track, first, track.size());
  track = std::move(cut);
}

/// The same for the last knot.
void end_at(Knots& track, double time, double clearance) {
  if (time > track.time.back() + 1e-4) extend(track, time);
  Knots last;
  append_knot_at(last, track, time);
  truncate(track, std::max<std::size_t>(first_knot_from(track, time - clearance), 1));
  if (last.time[0] > track.time.back()) track.append(last, 0, 1);
}

/// Walks from `outside` to `inside`, and returns where the track's loudest channel there starts to
/// sound, unless it does so at once.
std::optional<double> edge_of_silence(const Knots& track, const Audio& source, double outside,
                                      double inside) {
  const std::size_t channels = source.channels();
  const std::size_t first =
      std::min(first_knot_from(track, std::min(outside, inside)), track.size() - 1);
  const std::size_t last = std::max(first_knot_from(track, std::max(outside, inside)), first + 1);
  const auto amplitudes =
      std::span(track.amplitude).subspan(first * channels, (last - first) * channels);
  const auto loudest = std::ranges::max_element(amplitudes);
  const auto samples = source[(loudest - amplitudes.begin()) % channels];
  const auto sample_at = [&](double time) {
    return std::clamp<dsp::Sample>(dsp::to_samples(time, source.rate()), 0,
                                   std::ssize(samples) - 1);
  };
  const dsp::Sample step = inside > outside ? 1 : -1;
  dsp::Sample n = sample_at(outside);
  while (n != sample_at(inside) && std::abs(samples[n]) <= kSilentShare * *loudest) n += step;
  const double time = static_cast<double>(n) / source.rate();
  // A zero crossing is no silence.
  const bool silent = std::abs(time - outside) > kStrikeSeconds + 0.25 / track.frequency[first];
  return silent && n != sample_at(inside) ? std::optional(time) : std::nullopt;
}

auto first_onset_from(const Segment& segment, double time) {
  return std::ranges::lower_bound(segment.onsets, time + 1e-6, {}, &Onset::time);
}

void close_end(Knots& track, const Segment& segment, double closing, double fade) {
  const double end = track.time.back();
  const double middle = (track.time.front() + end) / 2;
  // Atoms that cancel a tone beyond its stop would double it once a transform has turned its phase.
  std::optional<double> stop = edge_of_silence(track, segment.source, std::min(end + fade, closing),
                                               std::max(end - kOverhang, middle));
  const auto next = first_onset_from(segment, end);
  if (!stop && next != segment.onsets.end() && next->time < end + kLateFades * fade)
    stop = next->time + kStrikeSeconds;
  double fall = fade;
  if (stop) {
    fall = std::max(kStrikeSeconds, shortest_ramp(track, track.size() - 1, segment.source, *stop));
    end_at(track, *stop - fall, fade / 2);
  } else if (closing < end + kLateFades * fade) {
    return end_at(track, closing, fade / 2);
  }
  extend(track, track.time.back() + fall);
  silence(track, track.size() - 1);
}

/// The onset at which a track is born, a little before or after its first knot.
std::optional<Onset> birth_of(const Knots& track, const Segment& segment, double reach,
                              double fade) {
  const double start = track.time.front();
  const double latest = std::min(start + kBirthReach, (start + track.time.back()) / 2);
  const auto later = first_onset_from(segment, start);
  if (later != segment.onsets.end() && later->time < latest &&
      highest_power(track, later->time, later->time + kBirthReach) >
          kBirthGrowth * highest_power(track, start, later->time - fade / 2)) {
    return *later;
  }
  if (later != segment.onsets.begin() && later[-1].time > start - reach) return later[-1];
  return std::nullopt;
}

void close_start(Knots& track, const Segment& segment, double opening, double reach, double fade) {
  const double start = track.time.front();
  std::optional<Onset> birth = birth_of(track, segment, reach, fade);
  if (!birth) {
    const double middle = (start + track.time.back()) / 2;
    const auto edge = edge_of_silence(track, segment.source, std::max(start - fade, opening),
                                      std::min(start + kOverhang, middle));
    if (edge) birth = Onset{.time = *edge, .impulsive = false};
  }
  if (birth) {
    const double rise = std::max(birth->impulsive ? kStrikeSeconds : kSwellSeconds,
                                 shortest_ramp(track, 0, segment.source, birth->time));
    start_at(track, birth->time + rise, fade / 3);
  } else if (opening > start - reach) {
    return start_at(track, opening, fade / 2);
  }
  extend(track, birth ? birth->time : start - fade);
  silence(track, 0);
}

}  // namespace

void close_ends(Knots& track, const Segment& segment, double reach, double fade) {
  const double rate = segment.source.rate();
  const double opening = -static_cast<double>(segment.first) / rate;
  close_end(track, segment, opening + static_cast<double>(segment.recording_length) / rate, fade);
  close_start(track, segment, opening, reach, fade);
}

}  // namespace partita::partials
