#include "libmodel/model/note_curves.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/math.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita {
namespace {

double value_at(std::span<const double> times, std::span<const float> values, double time) {
  const std::size_t after = std::ranges::upper_bound(times, time) - times.begin();
  if (after == 0) return values.front();
  if (after == times.size()) return values.back();
  return std::lerp<double>(values[after - 1], values[after],
                           (time - times[after - 1]) / (times[after] - times[after - 1]));
}

void resample(Note& note, std::vector<double> times) {
  std::vector<float> fundamental;
  std::vector<float> gain;
  for (const double time : times) {
    fundamental.push_back(fundamental_at(note, time));
    gain.push_back(gain_at(note, time));
  }
  note.time = std::move(times);
  note.fundamental = std::move(fundamental);
  note.gain = std::move(gain);
}

}  // namespace

std::vector<SpanIndex::Span> played_spans(std::span<const Note> notes) {
  std::vector<SpanIndex::Span> spans;
  for (const Note& note : notes) spans.push_back({note.start, note.end});
  return spans;
}

double fundamental_at(const Note& note, double time) {
  return value_at(note.time, note.fundamental, time);
}

double gain_at(const Note& note, double time) {
  return time < note.time.front() || time > note.time.back() ? 0
                                                             : value_at(note.time, note.gain, time);
}

void add_points(Note& note, std::span<const double> times) {
  const auto first = std::ranges::upper_bound(times, note.time.front());
  const auto last = std::max(first, std::ranges::lower_bound(times, note.time.back()));
  resample(note, merged_times(note.time, {first, last}));
}

void cut_note(Note& note, double start, double end) {
  note.start = std::max(note.start, start);
  note.end = std::min(note.end, end);
  std::vector<double> times;
  for (const double time : note.time) {
    const double within = std::clamp(time, start, end);
    if (times.empty() || within > times.back()) times.push_back(within);
  }
  resample(note, std::move(times));
}

void thin_points(Note& note) {
  // 1.2 cents, and half a decibel. What lies 40 dB under the peak need not be as exact.
  constexpr double kPitchError = 0.0007, kGainError = 0.06, kFaint = 0.01;
  constexpr std::size_t kMostSkipped = 64;  // bounds the search
  const double faint = kFaint * std::ranges::max(note.gain);
  const auto predicts = [&](std::size_t from, std::size_t to) {
    for (std::size_t n = from + 1; n < to; ++n) {
      const double way = (note.time[n] - note.time[from]) / (note.time[to] - note.time[from]);
      const auto error = [&](const std::vector<float>& curve) {
        return std::abs(std::lerp<double>(curve[from], curve[to], way) - curve[n]);
      };
      if (error(note.fundamental) > kPitchError * note.fundamental[n] ||
          error(note.gain) > kGainError * (note.gain[n] + faint))
        return false;
    }
    return true;
  };
  std::vector<double> kept{note.time.front()};
  for (std::size_t from = 0, to = 1; to < note.time.size(); ++to) {
    if (to + 1 < note.time.size() && to - from < kMostSkipped && predicts(from, to + 1)) continue;
    kept.push_back(note.time[to]);
    from = to;
  }
  resample(note, std::move(kept));
}

double normalise_weights(std::vector<float>& weights) {
  double sum = 0;
  for (const float weight : weights) sum += dsp::square<double>(weight);
  const double norm = std::sqrt(sum);
  for (float& weight : weights) weight = norm > 0 ? weight / norm : 0;
  return norm;
}

}  // namespace partita
