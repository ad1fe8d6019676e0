#include "libmodel/edit/retiming.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/limits.hpp>

#include "libmodel/edit/lines.hpp"
#include "libmodel/edit/steps.hpp"

namespace partita::edit {
namespace {

constexpr double kShortestNote = 0.03;  // s; less is a click

/// Of the notes of a line that would start on one beat, the nearest does. The others keep their
/// places between the notes around them. Returns how many those are.
std::size_t spread_out(std::span<Timing* const> line, const std::vector<bool>& fixed) {
  std::vector<Timing*> anchors;
  std::vector<Timing*> loose;
  const auto way = [](const Timing* note) { return std::abs(note->new_start - note->start); };
  for (std::size_t n = 0; n < line.size(); ++n) {
    Timing* note = line[n];
    const auto collides = [&] {
      return !anchors.empty() && note->new_start - anchors.back()->new_start <
                                     std::min(kShortestNote, note->start - anchors.back()->start);
    };
    for (; collides() && way(anchors.back()) > way(note); anchors.pop_back())
      loose.push_back(anchors.back());
    (collides() && !fixed[n] ? loose : anchors).push_back(note);
  }
  for (Timing* note : loose) {
    const auto after = std::ranges::upper_bound(anchors, note->start, {}, &Timing::start);
    const Timing& a = **(after == anchors.begin() ? after : after - 1);
    const Timing& b = **(after == anchors.end() ? after - 1 : after);
    const double share = &a == &b ? 0 : (note->start - a.start) / (b.start - a.start);
    note->new_start = note->start + std::lerp(a.new_start - a.start, b.new_start - b.start, share);
  }
  return loose.size();
}

void quantize(std::vector<Timing>& timings, const std::vector<bool>& chosen,
              std::span<const std::int32_t> next, const Retiming& change, const Grid& grid,
              const Listener& listener) {
  const double step = 60 / (grid.tempo * grid.steps);
  std::vector<bool> follows(timings.size());
  for (std::size_t n = 0; n < timings.size(); ++n) {
    if (next[n] != kNone) follows[next[n]] = true;
    if (!chosen[n]) continue;
    double& start = timings[n].new_start;
    double line = start - std::remainder(start - grid.first_beat, step);
    if (line < -kShortestNote) line += step;
    start += change.strength * (line - start);
  }
  std::size_t loose = 0;
  for (std::size_t first = 0; first < timings.size(); ++first) {
    if (follows[first]) continue;
    std::vector<Timing*> line;
    std::vector<bool> fixed;
    for (auto n = static_cast<std::int32_t>(first); n != kNone; n = next[n]) {
      line.push_back(&timings[n]);
      fixed.push_back(!chosen[n]);
    }
    loose += spread_out(line, fixed);
  }
  if (loose > 0 && listener)
    listener(
        Remark::kWarning,
        fmt::format("--quantize leaves {} of the notes between the steps, where a neighbour is "
                    "nearer to their step; a finer grid has room for them",
                    loose));
}

}  // namespace

double Timing::held() const {
  constexpr double kHeldSeconds = 0.06;  // a consonant, a bow's bite or a slur is over by then
  return std::min(kHeldSeconds, std::min(end - start, new_end - new_start) / 3);
}

double Timing::to_target(double source) const {
  const double body = std::max(end - start - 2 * held(), 1e-9);
  return source + std::lerp(new_start - start, new_end - end,
                            std::clamp((source - start - held()) / body, 0.0, 1.0));
}

double Timing::to_source(double target) const {
  Timing inverse = *this;
  std::swap(inverse.start, inverse.new_start);
  std::swap(inverse.end, inverse.new_end);
  return inverse.to_target(target);
}

double Timing::ratio_at(double source) const {
  if (source <= start + held() || source >= end - held()) return 1;
  return (new_end - new_start - 2 * held()) / (end - start - 2 * held());
}

void check(const Retiming& change) {
  using limits::kMaxSeconds;
  require_within("a shift in seconds", change.delay, -kMaxSeconds, kMaxSeconds);
  require_within("a factor on the length", change.length, 1 / kMostLengthFactor, kMostLengthFactor);
  require_within("the strength", change.strength, 0, 1);
  if (!change.grid) return;
  require_within("the tempo", change.grid->tempo, 1, 1000);
  require_within("the steps in a beat", change.grid->steps, 0.01, 100);
  require_within("the first beat", change.grid->first_beat, -kMaxSeconds, kMaxSeconds);
}

std::vector<Timing> timings_for(std::span<const Note> notes, const std::vector<bool>& chosen,
                                const Retiming& change, const Listener& listener) {
  std::vector<Timing> timings(notes.begin(), notes.end());
  const bool makes_room = change.grid || change.length != 1;
  const auto next = makes_room ? next_in_line(notes) : std::vector(notes.size(), kNone);
  if (change.grid) quantize(timings, chosen, next, change, *change.grid, listener);
  for (std::size_t n = 0; n < notes.size(); ++n) {
    Timing& own = timings[n];
    if (chosen[n])
      own.new_end += own.new_start - own.start + (change.length - 1) * (own.end - own.start);
  }
  for (std::size_t n = 0; n < notes.size(); ++n) {
    if (next[n] == kNone) continue;
    Timing& earlier = timings[n];
    Timing& later = timings[next[n]];
    const double gap = later.start - earlier.end;
    const bool touches = gap <= kLongestSlurGap;
    const double kept_gap = touches ? gap : 0;
    const bool overlaps = earlier.new_end + kept_gap > later.new_start;
    const bool is_resized = chosen[n] && change.length != 1;
    if (!(earlier.moves() || later.moves()) || !(overlaps || (touches && !is_resized))) continue;
    // The start of a note is what is heard as its time, so that stays where it can.
    const bool later_yields = is_resized && !chosen[next[n]];
    if (later_yields) {
      later.new_start = later.start + (earlier.new_end + kept_gap - later.start);
    } else {
      earlier.new_end = earlier.end + (later.new_start - later.start) + (gap - kept_gap);
    }
    if (later_yields && later.new_end - later.new_start < kShortestNote)
      throw UsageError(
          fmt::format("note {} would cover all of note {}; drop or move that one first",
                      notes[n].id, notes[next[n]].id));
  }
  for (std::size_t n = 0; n < notes.size(); ++n) {
    Timing& own = timings[n];
    if (own.moves())
      own.new_end =
          std::max(own.new_end, own.new_start + std::min(own.end - own.start, kShortestNote) / 3);
    if (!chosen[n]) continue;
    own.new_start += change.delay;
    own.new_end += change.delay;
  }
  return timings;
}

}  // namespace partita::edit
