#include "libmodel/transform/voices.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/dsp/trend.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::transform {
namespace {

// A harmonic gains half a cycle at each formant that it crosses. One that drifts more than this is
// a tone of its own.
constexpr double kMostDriftTurns = 3;
// A drift counts as linear if its RMS deviation from a line is under this share of it. A step, as
// at a formant, gives 0.14.
constexpr double kStraightDrift = 0.07;
constexpr double kSteadier = 0.25;      // in variance; in a hall, both deviate about alike
constexpr int kFewestForTrend = 5;      // knots: fewer lie on a line by chance
constexpr double kBirthSeconds = 0.04;  // a track may begin a knot or two from its onset
// A slur: the earlier voice ends from this long before the birth to this long after it.
constexpr double kSlurGapSeconds = 0.005;
constexpr double kSlurOverlapSeconds = 0.06;
constexpr std::size_t kMostSlurs = 32;  // candidates for one voice, so that the time stays linear

}  // namespace

VoicePhaseOffset::VoicePhaseOffset(const Voice& voice, const Warp& warp)
    : voice_(voice), warp_(warp), sums_{0} {
  for (std::size_t n = 0; n + 1 < voice.time.size(); ++n) {
    sums_.push_back(sums_.back() + over(voice.time[n], voice.time[n + 1]));
  }
}

bool VoicePhaseOffset::covers(double time) const {
  constexpr double kSlack = 1e-6;
  return time >= voice_.time.front() - kSlack && time <= voice_.time.back() + kSlack;
}

double VoicePhaseOffset::at(double time) const {
  const std::size_t point =
      std::upper_bound(voice_.time.begin() + 1, voice_.time.end(), time) - voice_.time.begin() - 1;
  return start_ + sums_[point] + over(voice_.time[point], time);
}

VoicePhaseOffset::Lock VoicePhaseOffset::lock_for(const Partial& partial) const {
  const double h = partial.harmonic;
  double multiple = h * std::sqrt((1 + voice_.stiffness * h * h) / (1 + voice_.stiffness));
  double own_turns = 0;
  double voice_turns = 0;
  dsp::Trend against_time;
  dsp::Trend against_voice;
  std::vector<dsp::Weighted> ratios;
  const double usual_hz = partial.frequency[partial.size() / 2];
  for (std::size_t k = 0; k + 1 < partial.size(); ++k) {
    const double start = partial.time[k];
    const double end = partial.time[k + 1];
    if (!covers(start) || !covers(end)) continue;
    const double own = phase_advance(partial, k), fundamental = advance(start, end);
    own_turns += own / dsp::kTau;
    voice_turns += fundamental / dsp::kTau;
    const double weight = (end - start) * std::sqrt(knot_power(partial, k + 1));
    against_time.add(end, own_turns - usual_hz * (end - partial.time[0]), weight);
    against_voice.add(voice_turns, own_turns - multiple * voice_turns, weight);
    ratios.push_back({fundamental > 0 ? own / fundamental : multiple, weight});
  }
  const auto points = std::ssize(ratios);
  // The median leaves out the cycles that slip where a long harmonic fades for a moment.
  const double usual = points > 0 ? dsp::scatter_of(std::move(ratios)).median : multiple;
  if (std::abs(usual - multiple) * voice_turns > kMostDriftTurns) {
    multiple = usual;
  } else if (points >= kFewestForTrend &&
             against_voice.variance() < dsp::square(kStraightDrift * against_voice.rise())) {
    multiple += against_voice.slope();
  }
  return {multiple, points < kFewestForTrend ||
                        against_time.variance() >= kSteadier * against_voice.variance()};
}

double VoicePhaseOffset::advance(double start, double end) const {
  double turns = 0;
  for (auto point = std::ranges::upper_bound(voice_.time, start); start < end; ++point) {
    const double stop = point == voice_.time.end() ? end : std::min(*point, end);
    turns += fundamental_at(voice_, (start + stop) / 2) * (stop - start);
    if (stop == end) break;
    start = stop;
  }
  return dsp::kTau * turns;
}

void VoicePhaseOffset::rest_at(double time) {
  const double first = voice_.time.front();
  start_ = time < first ? over(time, first) : start_ - at(time);
}

void VoicePhaseOffset::take_over_from(const VoicePhaseOffset& other) {
  start_ = dsp::wrap(other.at(voice_.time.front()));
}

// Corner by corner, as a freeze or a step in pitch may lie within one piece of the voice.
double VoicePhaseOffset::over(double start, double end) const {
  const auto anchors = warp_.time.anchors();
  const auto points = warp_.pitch.points();
  double turns = 0;
  for (bool last = false; !last;) {
    const auto anchor = std::ranges::upper_bound(anchors, start, {}, &TimeMap::Anchor::source);
    const auto point = std::ranges::upper_bound(points, start, {}, &PitchCurve::Point::time);
    const double stop = std::min({end, anchor == anchors.end() ? end : anchor->source,
                                  point == points.end() ? end : point->time});
    const double target = warp_.time.to_target(stop) - warp_.time.to_target(start);
    // Gauss's rule of two points, which never reads a step itself.
    for (const double share : {0.5 - 0.5 / std::numbers::sqrt3, 0.5 + 0.5 / std::numbers::sqrt3}) {
      const double time = std::lerp(start, stop, share);
      turns += fundamental_at(voice_, time) * (warp_.pitch.at(time) * target - (stop - start)) / 2;
    }
    last = stop == end;
    start = stop;
  }
  return dsp::kTau * turns;
}

const Onset* onset_at_birth(const Rows& model, double time) {
  auto onset = std::ranges::lower_bound(model.onsets, time, {}, &Onset::time);
  if (onset != model.onsets.begin() &&
      (onset == model.onsets.end() || time - onset[-1].time < onset->time - time))
    --onset;
  return onset != model.onsets.end() && std::abs(onset->time - time) < kBirthSeconds ? &*onset
                                                                                     : nullptr;
}

std::vector<VoicePhaseOffset> voice_offsets(const Rows& model, const Warp& warp,
                                            std::span<const std::optional<double>> known) {
  const std::vector<Voice>& voices = model.voices;
  std::vector<VoicePhaseOffset> offsets;
  offsets.reserve(voices.size());
  for (const Voice& voice : voices) offsets.emplace_back(voice, warp);

  const auto start_of = [&](std::size_t v) { return voices[v].time.front(); };
  const auto end_of = [&](std::size_t v) { return voices[v].time.back(); };
  std::vector<std::size_t> births(voices.size());
  std::iota(births.begin(), births.end(), 0);
  std::vector<std::size_t> deaths = births;
  std::ranges::stable_sort(births, {}, start_of);
  std::ranges::stable_sort(deaths, {}, end_of);
  for (const std::size_t v : births) {
    if (const std::optional<double> rotation = known[v]) {
      offsets[v].start_at(*rotation);
      continue;
    }
    const double time = start_of(v);
    // A struck note starts with the phases that it had, as do the atoms of its attack.
    double gap = kSlurGapSeconds;
    if (const Onset* onset = onset_at_birth(model, time)) {
      offsets[v].rest_at(onset->time);
      if (onset->impulsive) continue;
      gap = -kSlurGapSeconds;  // so does one that swells, unless the last still sounds
    }
    auto other = std::ranges::lower_bound(deaths, time - gap, {}, end_of);
    double nearest = 1;  // octaves
    for (std::size_t n = 0;
         n < kMostSlurs && other != deaths.end() && end_of(*other) <= time + kSlurOverlapSeconds;
         ++n, ++other) {
      const double step =
          std::abs(std::log2(fundamental_at(voices[*other], time) / voices[v].fundamental.front()));
      if (start_of(*other) >= time || !(step < nearest)) continue;
      nearest = step;
      offsets[v].take_over_from(offsets[*other]);
    }
  }
  return offsets;
}

}  // namespace partita::transform
