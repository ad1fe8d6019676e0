#include "libmodel/notes/solo.hpp"

#include <algorithm>
#include <optional>

#include <partita/notes.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/hearing/pitch.hpp"
#include "libmodel/model/span_index.hpp"

namespace partita::notes {
namespace {

/// The time around a note in which no other is played, if it is mostly alone.
std::optional<SpanIndex::Span> room_of(const Note& note, std::span<const Note> all) {
  constexpr double kLongestScoop = 0.15, kLongestFall = 0.6;  // s
  SpanIndex::Span room{note.start - kLongestScoop, note.end + kLongestFall};
  double overlap = 0;
  for (const Note& other : all) {
    if (&other == &note) continue;
    overlap += std::max(std::min(other.end, note.end) - std::max(other.start, note.start), 0.0);
    // What leads from one note to the next is the earlier one's.
    if (other.start <= note.start)
      room.start = other.end + kLongestFall > note.start ? note.start : room.start;
    if (other.end >= note.end) room.end = std::min(room.end, std::max(other.start, note.end));
  }
  return 2 * overlap < note.end - note.start ? std::optional(room) : std::nullopt;
}

/// How many points of a contour lie on a note, or 0 if it leaves out half of the note.
std::size_t points_on(const Voice& contour, const Note& note) {
  const double covered =
      std::min(contour.time.back(), note.end) - std::max(contour.time.front(), note.start);
  std::size_t count = 0;
  for (std::size_t n = 0; n < contour.time.size() && 2 * covered > note.end - note.start; ++n) {
    if (contour.time[n] >= note.start && contour.time[n] <= note.end &&
        std::abs(key_of(contour.fundamental[n]) - key_of(note.hz)) < 1)
      ++count;
  }
  return count;
}

/// The contours that lie near a note's pitch, in its room.
std::vector<Voice> contours_near(const Note& note, SpanIndex::Span room, const dsp::Chunk& sound,
                                 double level) {
  constexpr double kWidestRatio = 1.7;   // a syllable falls by up to a sixth
  constexpr double kWindowReach = 0.08;  // half of the tracker's longest window
  const int rate = sound.audio.rate();
  const dsp::Sample first = std::max(dsp::to_samples(room.start - kWindowReach, rate), sound.first);
  const dsp::Sample end = std::min(dsp::to_samples(room.end + kWindowReach, rate), sound.end());
  if (end <= first) return {};
  std::vector<Voice> contours =
      hearing::track_pitch(sound.audio.slice(first - sound.first, end - first), level,
                           {note.hz / kWidestRatio, note.hz * kWidestRatio});
  for (Voice& contour : contours) {
    for (double& time : contour.time) time += static_cast<double>(first) / rate;
  }
  return contours;
}

}  // namespace

void follow_solos(std::span<Note> notes, const dsp::Chunk& sound) {
  const double level = hearing::loud_level(sound.audio);
  dsp::parallel_for(notes.size(), [&](std::size_t index) {
    Note& note = notes[index];
    const std::optional<SpanIndex::Span> room = room_of(note, notes);
    if (!room) return;
    const std::vector<Voice> contours = contours_near(note, *room, sound, level);
    const auto best = std::ranges::max_element(
        contours, {}, [&](const Voice& one) { return points_on(one, note); });
    if (best == contours.end() || points_on(*best, note) == 0) return;
    for (std::size_t n = 0; n < best->time.size(); ++n) {
      const double time = std::min(best->time[n], room->end);
      if (time < room->start || (!note.time.empty() && time <= note.time.back())) continue;
      note.time.push_back(time);
      note.fundamental.push_back(best->fundamental[n]);
    }
  });
}

}  // namespace partita::notes
