// What is read along notes that have been found: their curves, and their partials.
#include <algorithm>
#include <map>

#include "libmodel/dsp/math.hpp"
#include "libmodel/notes/course.hpp"

namespace partita {

std::vector<std::int32_t> partial_notes(const Model& model, std::span<const Note> notes) {
  validate(model);
  const notes::NoteFinder finder(model, notes);
  std::vector<std::int32_t> found(model.partials.size());
  for (std::size_t p = 0; p < found.size(); ++p) {
    found[p] =
        finder.at(notes::tag_of(model.partials.voice, p), notes::peak_time(model.partials, p));
  }
  return found;
}

std::vector<NotePoint> note_contours(const Model& model, std::span<const Note> notes) {
  validate(model);
  const notes::NoteFinder checked(model, notes);
  const auto voices = notes::voice_courses(model, notes::Tones(model));
  std::vector<NotePoint> points;
  for (std::size_t index = 0; index < notes.size(); ++index) {
    const Note& note = notes[index];
    const auto course = notes::course_of(note.pieces, voices).between(note.start, note.end);
    for (std::size_t n = 0; n < course.size(); ++n) {
      if (course.power[n] == 0) continue;
      points.push_back({index, 0, course.time(n), notes::hz_of(course.key[n]),
                        dsp::power_to_db(course.power[n])});
    }
  }
  return points;
}

std::vector<NotePoint> note_harmonics(const Model& model, std::span<const Note> notes) {
  const std::vector<NotePoint> contours = note_contours(model, notes);
  const notes::Tones tones(model);
  std::vector<NotePoint> points;
  for (const NotePoint& at : contours) {
    std::map<std::int32_t, notes::Sounding> sums;  // `hz` is summed too, weighted by power
    for (const auto& [voice, from, to] : notes[at.note].pieces) {
      if (at.time < from || at.time >= to) continue;
      for (const notes::Sounding& tone : tones.of(voice, at.time)) {
        if (tone.harmonic < 1) continue;
        sums[tone.harmonic].hz += tone.power * tone.hz;
        sums[tone.harmonic].power += tone.power;
      }
    }
    for (const auto& [harmonic, sum] : sums)
      points.push_back(
          {at.note, harmonic, at.time, sum.hz / sum.power, dsp::power_to_db(sum.power)});
  }
  std::ranges::stable_sort(points, {},
                           [](const NotePoint& at) { return std::pair(at.note, at.harmonic); });
  return points;
}

}  // namespace partita
