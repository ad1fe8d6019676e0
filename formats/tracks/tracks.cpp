#include "formats/tracks/tracks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <partita/error.hpp>

#include "formats/tracks/paths.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/limits.hpp"

namespace partita::formats {
namespace {

/// Half of the usual 10 ms between frames, so that vibrato and attacks survive the grid.
constexpr double kGridSeconds = 0.005;
/// Knots that are closer than this share a frame.
constexpr double kSameSeconds = 1e-6;

/// Sorts the points, and keeps the first at each time. Returns how many of the others differed.
std::size_t keep_one_at_each_time(std::vector<TrackPoint>& points) {
  std::ranges::stable_sort(points, {}, &TrackPoint::time);
  points.erase(std::unique(points.begin(), points.end()), points.end());
  const std::size_t different = points.size();
  const auto same_time = [](const TrackPoint& a, const TrackPoint& b) { return a.time == b.time; };
  points.erase(std::unique(points.begin(), points.end(), same_time), points.end());
  return different - points.size();
}

Partial partial_of(std::span<const TrackPoint> points, bool with_bandwidth) {
  Partial partial;
  for (const TrackPoint& point : points) {
    const float hz = std::abs(point.hz);
    const double phase = point.hz < 0 ? -point.phase : point.phase;
    partial.time.push_back(point.time);
    partial.frequency.push_back(hz);
    partial.amplitude.push_back(std::abs(point.amplitude));
    partial.phase.push_back(dsp::wrap(point.amplitude < 0 ? phase + dsp::kPi : phase));
    if (with_bandwidth) partial.bandwidth.push_back(std::clamp(point.bandwidth, 0.0, 1.0));
  }
  return partial;
}

/// The channel to take for one partial, or none unless the channels cancel more than they add.
std::optional<std::size_t> channel_against_cancelling(const Knots& partial) {
  const std::size_t channels = partial.channels();
  std::vector<double> powers(channels);
  double of_sum = 0;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    dsp::Complex sum = 0;
    for (std::size_t c = 0; c < channels; ++c) {
      sum += phasor(partial, k, c);
      powers[c] += dsp::power(phasor(partial, k, c));
    }
    of_sum += dsp::power(sum);
  }
  if (2 * of_sum >= std::accumulate(powers.begin(), powers.end(), 0.0)) return std::nullopt;
  return std::ranges::max_element(powers) - powers.begin();
}

/// For each voice, the lowest number that no voice sounding with it has.
std::vector<std::int32_t> lanes_of(std::span<const Voice> voices) {
  constexpr double kOverlapSeconds =
      0.1;  // by which the notes of one melody may ring into the next
  constexpr std::size_t kMostLanes = 1000;  // keeps labels within 32 bits, and the search short
  std::vector<std::size_t> order(voices.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t n) { return voices[n].time.front(); });
  std::vector<std::int32_t> lanes(voices.size());
  std::vector<double> free_from(kMostLanes, -HUGE_VAL);
  for (const std::size_t n : order) {
    const double start = voices[n].time.front();
    const auto lane = std::find_if(free_from.begin(), free_from.end() - 1,
                                   [=](double time) { return time <= start; });
    *lane = std::max(voices[n].time.back() - kOverlapSeconds,
                     std::midpoint(start, voices[n].time.back()));
    lanes[n] = static_cast<std::int32_t>(lane - free_from.begin());
  }
  return lanes;
}

}  // namespace

void TrackRepairs::remark_on(const InputFile& file, std::size_t partials) const {
  if (rephased > 0) {
    file.remark(Remark::kNotice, fmt::format("the phases of {} of its {} partials disagree with "
                                             "their frequencies, and are computed again",
                                             rephased, partials));
  }
  if (dropped > 0) {
    file.remark(Remark::kWarning,
                fmt::format("left out {} of its points, each with the index and time of another; "
                            "give each partial its own index",
                            dropped));
  }
}

void TrackCollector::add(double index, const TrackPoint& point) {
  if (!std::isfinite(index + point.time + point.hz + point.amplitude + point.phase +
                     point.bandwidth)) {
    throw Error(fmt::format("partial {} has a value that is not a finite number", index));
  }
  const auto [entry, is_new] = live_.try_emplace(index, tracks_.size());
  if (is_new) tracks_.push_back({{}, index, frame_});
  tracks_[entry->second].points.push_back(point);
  tracks_[entry->second].last_frame = frame_;
}

void TrackCollector::hold(double index) {
  if (const auto track = live_.find(index); track != live_.end())
    tracks_[track->second].last_frame = frame_;
}

void TrackCollector::end_frame() {
  std::erase_if(live_,
                [this](const auto& entry) { return tracks_[entry.second].last_frame != frame_; });
  ++frame_;
}

void TrackCollector::move_into(Model& model, TrackRepairs& repairs, Origin origin,
                               const Labels& labels) {
  const auto any = [this](double TrackPoint::*column) {
    return std::ranges::any_of(tracks_, [=](const Track& track) {
      return std::ranges::any_of(track.points,
                                 [=](const TrackPoint& point) { return point.*column != 0; });
    });
  };
  const bool with_phase = any(&TrackPoint::phase);
  const bool with_bandwidth = any(&TrackPoint::bandwidth);
  std::ranges::stable_sort(tracks_, {}, &Track::index);
  for (Track& track : tracks_) {
    repairs.dropped += keep_one_at_each_time(track.points);
    Partial partial = partial_of(track.points, with_bandwidth);
    if (!with_phase) integrate_phases(partial, partial.phase[0] + kSinePhase);
    if (origin == Origin::kForeign) {
      if (with_phase && phases_disagree(partial)) {
        integrate_phases(partial, partial.phase[0]);
        ++repairs.rephased;
      }
      static_cast<Knots&>(partial) = subdivided(partial, Ramp::kLinear);
      add_fades(partial);
    }
    if (const auto found = labels.find(track.index); found != labels.end())
      partial.label = found->second;
    model.partials.push_back(partial);
    track.points = {};
  }
  *this = {};
}

void fit_sound(Model& model, std::optional<double> rate, std::optional<double> seconds) {
  const Knots& knots = model.partials.knots;
  // The rate of most recordings, unless a partial lies past even what 48 kHz can hold.
  constexpr double kUsualRate = 44100;
  constexpr double kHighRate = 96000;
  constexpr double kUltrasonicHz = 24000;
  const bool ultrasonic = knots.size() > 0 && std::ranges::max(knots.frequency) > kUltrasonicHz;
  model.rate = static_cast<int>(
      std::clamp(std::round(rate.value_or(ultrasonic ? kHighRate : kUsualRate)), 0.0, 1e9));
  const double end = seconds.value_or(knots.size() > 0 ? std::ranges::max(knots.time) : 0);
  model.length = std::llround(std::clamp(end, 0.0, 1e9) * model.rate);
  limits::check_sound(model.rate, model.channels, model.length);
}

Partials single_channel(const Model& model, std::optional<std::size_t> channel) {
  if (model.channels == 1) return model.partials;
  Partials mono = model.partials;
  mono.knots.amplitude.clear();
  mono.knots.phase.clear();
  for (std::size_t p = 0; p < mono.size(); ++p) {
    const Partial partial = model.partials.at(p);
    const auto chosen = channel ? channel : channel_against_cancelling(partial);
    for (std::size_t k = 0; k < partial.size(); ++k) {
      dsp::Complex sum = 0;
      for (std::size_t c = 0; c < model.channels; ++c) sum += phasor(partial, k, c);
      const std::size_t at = k * model.channels + chosen.value_or(0);
      mono.knots.amplitude.push_back(chosen ? partial.amplitude[at]
                                            : std::abs(sum) / model.channels);
      mono.knots.phase.push_back(chosen || sum == 0.0F ? partial.phase[at] : std::arg(sum));
    }
  }
  return mono;
}

Partials for_export(const Partials& partials, std::span<const Voice> voices) {
  constexpr std::int32_t kLabelsForEachVoice = 1000;  // 20 Hz has as many audible harmonics
  const std::vector<std::int32_t> lanes = lanes_of(voices);
  Partials result;
  for (std::size_t p = 0; p < partials.size(); ++p) {
    Partial partial = partials.at(p);
    static_cast<Knots&>(partial) = subdivided(partial, Ramp::kDecibels);
    if (partial.label == kNone && partial.harmonic > 0) {
      partial.label = partial.harmonic +
                      (partial.voice == kNone ? 0 : kLabelsForEachVoice * lanes[partial.voice]);
    }
    result.push_back(partial);
  }
  return result;
}

FrameTimes frame_times(const Partials& partials) {
  std::vector<double> sorted = partials.knots.time;
  std::sort(sorted.begin(), sorted.end());
  FrameTimes frames;
  for (const double time : sorted) {
    if (frames.times.empty() || time > frames.times.back() + kSameSeconds)
      frames.times.push_back(time);
  }
  // Every frame holds every partial that sounds then, so the rows can far outnumber the knots.
  constexpr std::ptrdiff_t kMostRows = 2'000'000;
  std::ptrdiff_t rows = 0;
  for (std::size_t p = 0; p < partials.size(); ++p) {
    const auto frame_of = [&](std::size_t knot) {
      return std::ranges::lower_bound(frames.times, partials.knots.time[knot]);
    };
    rows += frame_of(partials.offsets[p + 1] - 1) - frame_of(partials.offsets[p]) + 1;
  }
  if (rows <= kMostRows) return frames;
  const double first = std::floor(sorted.front() / kGridSeconds);
  const auto count = static_cast<std::size_t>(std::ceil(sorted.back() / kGridSeconds) - first) + 1;
  if (frames.times.size() <= 2 * count) return frames;
  frames = {std::vector<double>(count), false};
  for (std::size_t n = 0; n < count; ++n) frames.times[n] = (first + n) * kGridSeconds;
  return frames;
}

TrackPoint point_of(const Knots& knots, std::size_t knot) {
  return {knots.time[knot], knots.frequency[knot], knots.amplitude[knot], knots.phase[knot],
          knots.bandwidth.empty() ? 0 : knots.bandwidth[knot]};
}

void for_each_frame(const Partials& partials, std::span<const double> times,
                    const std::function<void(double time, std::span<const FrameRow>)>& take) {
  const auto start = [&](std::size_t p) { return partials.knots.time[partials.offsets[p]]; };
  std::vector<std::size_t> order(partials.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, start);
  auto next = order.begin();
  std::vector<std::pair<std::size_t, Partial>> live;
  std::vector<FrameRow> rows;
  Knots point;
  for (const double time : times) {
    for (; next != order.end() && start(*next) <= time + kSameSeconds; ++next)
      live.emplace_back(*next, partials.at(*next));
    std::erase_if(live, [time](const auto& entry) { return entry.second.time.back() < time; });
    rows.clear();
    for (const auto& [index, partial] : live) {
      truncate(point, 0);
      append_knot_at(point, partial, time);
      TrackPoint there = point_of(point, 0);
      // A knot a few microseconds away stands in for the point, so its phase must be moved.
      there.phase = dsp::wrap(there.phase + dsp::kTau * there.hz * (time - there.time));
      rows.push_back({index, there});
    }
    take(time, rows);
  }
}

}  // namespace partita::formats
