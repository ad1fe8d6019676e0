#include "libmodel/analysis/partials/contours.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

/// Whether a contour lies within half a semitone of a note, in the median of the moments from
/// point `first` on.
bool lies_on(const Voice& contour, std::size_t first, const Note& note) {
  constexpr double kMoments = 0.2;  // s: a cycle of a vibrato
  const double end = std::min(contour.time[first] + kMoments, note.end);
  std::vector<dsp::Weighted> semitones;
  for (std::size_t n = first; n < contour.time.size() && contour.time[n] < end; ++n)
    semitones.push_back({12 * std::log2(contour.fundamental[n] / note.hz), 1});
  return semitones.size() > 1 && std::abs(dsp::scatter_of(std::move(semitones)).median) < 0.5;
}

}  // namespace

Voice contour_between(const Voice& contour, double start, double end) {
  Voice part{{}, {}, contour.confidence, contour.stiffness};
  const auto add = [&](double time) {
    part.time.push_back(time);
    part.fundamental.push_back(fundamental_at(contour, time));
  };
  add(start);
  constexpr double kSamePoint = 1e-4;  // s
  auto time = std::ranges::upper_bound(contour.time, start + kSamePoint);
  for (; time != contour.time.end() && *time < end - kSamePoint; ++time) add(*time);
  add(end);
  return part;
}

std::vector<NoteSpan> note_spans(const Voice& contour, std::span<const Note> notes) {
  std::vector<NoteSpan> spans{{contour.time.front(), contour.time.back()}};
  for (std::size_t n = 0; n < contour.time.size(); ++n) {
    const double time = contour.time[n];
    const auto is_near = [&](const Note& note) {
      return note.start <= time && time < note.end &&
             std::abs(12 * std::log2(contour.fundamental[n] / note.hz)) < 1;
    };
    for (const Note& note : notes) {
      const Note* current = spans.back().note;
      const bool starts = note.start <= time && n > 0 && note.start > contour.time[n - 1];
      const bool returns = is_near(note) && (current == nullptr || !is_near(*current));
      if (&note == current || !(starts || returns) || !lies_on(contour, n, note)) continue;
      if (time > spans.back().start + kStartTolerance) {
        spans.back().end = time;
        spans.push_back({time, contour.time.back()});
      }
      spans.back().note = &note;
    }
  }
  return spans;
}

bool is_slur(const analysis::Segment& segment, double time) {
  constexpr double kGap = 0.02;  // of the power nearby: a tongued note dips further, a slur less
  const std::int64_t block = std::llround(segment.source.rate() * kStartTolerance / 5);
  const std::int64_t middle = std::llround(time * segment.source.rate());
  std::vector<double> powers;
  for (std::int64_t half = -12; half <= 10; ++half) {
    const std::int64_t first = middle + half * block / 2;
    powers.push_back(hearing::mean_square(segment.source, first, first + block));
  }
  const auto [least, most] = std::ranges::minmax(powers);
  const auto strikes = [time](const Onset& onset) {
    return onset.impulsive && std::abs(onset.time - time) < kStartTolerance;
  };
  return least > kGap * most && std::ranges::none_of(segment.onsets, strikes);
}

void extend_over(Voice& contour, const Note& note) {
  const auto hold = [&](std::size_t at, double from, double to) {
    contour.time.insert(contour.time.begin() + at, {from, to});
    contour.fundamental.insert(contour.fundamental.begin() + at, 2, static_cast<float>(note.hz));
  };
  const double step = kStartTolerance / 2;
  if (note.end > contour.time.back() + kStartTolerance)
    hold(contour.time.size(), contour.time.back() + step, note.end);
  if (note.start < contour.time.front() - kStartTolerance)
    hold(0, note.start, contour.time.front() - step);
}

}  // namespace partita::partials
