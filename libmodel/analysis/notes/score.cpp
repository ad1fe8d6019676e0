#include "libmodel/analysis/notes/score.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <partita/analysis.hpp>
#include <partita/notes.hpp>

#include "libmodel/model/note_curves.hpp"

namespace partita::analysis {
namespace {

using Span = SpanIndex::Span;

/// The first few of `spans`, with those that touch joined.
std::string listed(std::vector<Span> spans) {
  constexpr std::size_t kMostListed = 5;
  constexpr double kTouching = 0.5;  // s
  std::ranges::sort(spans, {}, &Span::start);
  std::vector<Span> joined;
  for (const Span& span : spans) {
    if (joined.empty() || span.start > joined.back().end + kTouching) joined.push_back(span);
    joined.back().cover(span);
  }
  std::vector<std::string> words;
  for (const auto& [start, end] : std::span(joined).first(std::min(joined.size(), kMostListed)))
    words.push_back(fmt::format("{:.2f}-{:.2f} s", start, end));
  if (joined.size() > kMostListed)
    words.push_back(fmt::format("and {} more places", joined.size() - kMostListed));
  return fmt::format("{}", fmt::join(words, ", "));
}

void warn(const Listener& listener, std::string_view what, const std::vector<Span>& spans) {
  if (listener && !spans.empty())
    listener(Remark::kWarning,
             fmt::format("the score does not fit the sound: {} at {}", what, listed(spans)));
}

}  // namespace

std::vector<Note> playable(std::vector<Note> score, const AudioSource& audio,
                           const Listener& listener) {
  constexpr double kLowestHz = 8;  // MIDI's key 0
  std::vector<Span> beyond;
  std::erase_if(score, [&](const Note& note) {
    if (!(std::isfinite(note.start) && note.end >= note.start && note.hz >= kLowestHz &&
          note.confidence >= 0 && note.confidence <= 1))
      throw UsageError(
          fmt::format("a note of the score needs a start, a later end and a pitch of {} Hz or "
                      "more, not {:g} s, {:g} s and {:g} Hz",
                      kLowestHz, note.start, note.end, note.hz));
    const bool is_beyond =
        note.start >= audio.seconds() || note.end <= 0 || note.hz >= audio.rate / 2.0;
    if (is_beyond) beyond.push_back({note.start, note.end});
    return is_beyond;
  });
  warn(listener, "notes lie beyond its end or its bandwidth, and are left out,", beyond);
  for (Note& note : score) {
    note.start = std::max(note.start, 0.0);
    note.end = std::min(note.end, audio.seconds());
  }
  std::ranges::stable_sort(score, {},
                           [](const Note& note) { return std::pair(note.start, note.hz); });
  // The fit holds every note of a few seconds at once.
  constexpr std::size_t kMostInASecond = 400;
  const SpanIndex index(played_spans(score));
  for (const Note& note : score) {
    if (index.overlapping(note.start - 1, note.start).size() > kMostInASecond)
      throw UsageError(
          fmt::format("the score has over {} notes in one second, which is the limit, at {:.2f} s",
                      kMostInASecond, note.start));
  }
  return score;
}

void warn_of_misfits(std::span<const Note> score, std::span<const Note> measured,
                     std::span<const Note> heard, const Listener& listener) {
  constexpr double kSameSemitones = 0.7;           // a player may be a quarter tone off
  constexpr double kAbsentDb = 25;                 // under the loudest note of the seconds around
  constexpr double kSure = 0.9, kShortest = 0.15;  // of a note that the score should have had
  const SpanIndex in_score(played_spans(score));
  const SpanIndex in_sound(played_spans(heard));
  const auto agree = [](const Note& a, const Note& b) {
    return std::abs(key_of(a.hz) - key_of(b.hz)) < kSameSemitones;
  };
  // The middle half, since either may have the ends wrong.
  const auto during = [](const SpanIndex& index, const Note& note) {
    return index.overlapping(std::lerp(note.start, note.end, 0.25),
                             std::lerp(note.start, note.end, 0.75));
  };
  // The estimator misses notes that others cover, so the fit must find nothing there either.
  std::vector<Span> absent;
  for (std::size_t n = 0; n < score.size(); ++n) {
    const Note& note = score[n];
    const std::vector<std::size_t> sounding = during(in_sound, note);
    if (std::ranges::any_of(sounding, [&](std::size_t k) { return agree(heard[k], note); }))
      continue;
    double loudest = -HUGE_VAL;
    for (const std::size_t k : in_score.overlapping(note.start - 2, note.end + 2))
      loudest = std::max(loudest, measured[k].level_db);
    const bool is_alone = during(in_score, note).size() == 1;
    if (is_alone || sounding.empty() || !agree(measured[n], note) ||
        measured[n].level_db < loudest - kAbsentDb)
      absent.push_back({note.start, note.end});
  }
  warn(listener, "its notes are not heard", absent);
  std::vector<Span> unwritten;
  for (const Note& note : heard) {
    if (note.confidence >= kSure && note.end - note.start >= kShortest &&
        during(in_score, note).empty())
      unwritten.push_back({note.start, note.end});
  }
  warn(listener, "notes are heard where it has none", unwritten);
}

}  // namespace partita::analysis

std::vector<partita::Note> partita::score_between(std::vector<Note> score, double start,
                                                  double end) {
  std::erase_if(score, [&](const Note& note) { return note.end <= start || note.start >= end; });
  for (Note& note : score) {
    note.start -= start;
    note.end -= start;
  }
  return score;
}
