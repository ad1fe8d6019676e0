#include "libmodel/edit/lines.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/span_index.hpp"

namespace partita::edit {
namespace {

/// A voiced consonant or a slow glide lies between two notes, but does not break the tone.
bool sounds_until(const Note& earlier, const Note& later) {
  constexpr double kLongestConsonant = 0.25;  // s
  constexpr double kLeastLevel = 0.1;         // of the softer note's peak; less is reverberation
  const double gap = later.start - earlier.end;
  if (gap <= kLongestSlurGap) return true;
  const double middle = earlier.end + gap / 2;
  return gap < kLongestConsonant &&
         gain_at(earlier, middle) + gain_at(later, middle) >
             kLeastLevel * std::min(std::ranges::max(earlier.gain), std::ranges::max(later.gain));
}

}  // namespace

std::vector<std::int32_t> next_in_line(std::span<const Note> notes) {
  const SpanIndex index(played_spans(notes));
  std::vector<std::size_t> order(notes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t n) { return notes[n].start; });

  std::vector<std::int32_t> next(notes.size(), kNone);
  std::map<std::string_view, std::size_t> latest;  // by instrument
  for (const std::size_t n : order) {
    const Note& note = notes[n];
    const double middle = (note.start + note.end) / 2;
    double others = 0;
    for (const std::size_t other : index.overlapping(middle, middle)) {
      if (other != n && notes[other].instrument == note.instrument)
        others += gain_at(notes[other], middle);
    }
    if (2 * others > gain_at(note, middle)) continue;
    const auto [last, is_first] = latest.try_emplace(note.instrument, n);
    const Note& earlier = notes[last->second];
    if (!is_first && 2 * note.start > earlier.start + earlier.end && note.end > earlier.end)
      next[last->second] = static_cast<std::int32_t>(n);
    last->second = n;
  }
  return next;
}

bool is_slurred(const Note& earlier, const Note& later, std::span<const Onset> onsets) {
  if (!sounds_until(earlier, later)) return false;
  // A quick change of pitch, or a consonant, often passes for a strike. What is really struck is
  // a stiff string, or is loudest at once and louder than the note before has become.
  const double struck = gain_at(later, later.start + 1.5 * kLongestSlurGap);
  const bool may_be_struck =
      later.stiffness > 0 ||
      (struck > 0.8 * std::ranges::max(later.gain) && later.decay_db_per_s > 0 &&
       struck > 2 * gain_at(earlier, earlier.end - 1.5 * kLongestSlurGap));
  const auto first =
      std::ranges::lower_bound(onsets, later.start - kLongestSlurGap, {}, &Onset::time);
  const auto last =
      std::ranges::upper_bound(onsets, later.start + kLongestSlurGap, {}, &Onset::time);
  return !may_be_struck ||
         std::none_of(first, last, [](const Onset& onset) { return onset.impulsive; });
}

}  // namespace partita::edit
