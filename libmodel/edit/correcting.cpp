// Splits and joins notes, and leaves the sound as it is.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include <partita/note_edit.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/edit/selecting.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/notes/contour.hpp"

namespace partita::edit {
namespace {

/// The model with `fresh` in place of the notes `old`. What an edit had given to those is shared
/// out again.
ModelHeader replace_notes(const ModelSource& model, std::span<const Note> old,
                          std::vector<Note> fresh, const RowSink& sink) {
  std::set<std::int32_t> ids;
  for (const Note& note : old) ids.insert(note.id);
  ModelHeader head = copy_rows(model, [&](Rows rows) {
    std::vector<Note> notes = std::exchange(rows.notes, {});
    std::erase_if(notes, [&](const Note& note) { return ids.contains(note.id); });
    notes::renumber_notes(rows, [&](std::int32_t id) { return ids.contains(id) ? kNone : id; });
    rows.notes = std::move(notes);
    sink(rows);
  });
  Rows added = blank_like(head);
  added.notes = std::move(fresh);
  for (Note& note : added.notes) {
    if (note.id == kNone) note.id = head.next_note_id++;
    note.hz = notes::centre_hz(note);
    notes::describe(note);
  }
  sink(added);
  return head;
}

Note joined(std::span<const Note> notes) {
  Note whole = notes.front();
  std::vector<double> energies;
  for (const Note& note : notes) {
    whole.time = merged_times(whole.time, note.time);
    whole.end = std::max(whole.end, note.end);
    whole.confidence = std::max(whole.confidence, note.confidence);
    energies.resize(std::max(energies.size(), note.weight.size()));
    const double energy = dsp::db_to_power(note.level_db) * (note.end - note.start);
    for (std::size_t h = 0; h < note.weight.size(); ++h)
      energies[h] += energy * dsp::square(note.weight[h]);
  }
  whole.weight.resize(energies.size());
  std::ranges::transform(energies, whole.weight.begin(),
                         [](double energy) { return std::sqrt(energy); });
  normalise_weights(whole.weight);
  whole.fundamental.clear();
  whole.gain.clear();
  for (const double time : whole.time) {
    const auto later =
        std::ranges::upper_bound(notes.begin() + 1, notes.end(), time, {}, &Note::start);
    double power = 0;
    for (const Note& note : notes) power += dsp::square(gain_at(note, time));
    whole.fundamental.push_back(fundamental_at(later[-1], time));
    whole.gain.push_back(std::sqrt(power));
  }
  thin_points(whole);
  return whole;
}

}  // namespace

ModelHeader split_notes(const ModelSource& given, const Selection& selection, double seconds,
                        const RowSink& sink) {
  constexpr double kFade = 0.01;  // s on each side, in which one note gives way to the other
  const ModelSource model = with_notes(given);
  std::vector<Note> notes = whole_notes(notes_to_select_from(model, selection), selection);
  std::erase_if(notes, [&](const Note& note) {
    return !(seconds > note.start + kFade && seconds < note.end - kFade);
  });
  if (notes.empty())
    throw UsageError(
        fmt::format("--split: no selected note is played on both sides of {:g} s", seconds));
  std::vector<Note> halves;
  for (Note note : notes) {
    add_points(note, std::array{seconds - kFade, seconds, seconds + kFade});
    for (const bool is_later : {false, true}) {
      Note& half = halves.emplace_back(note);
      for (std::size_t n = 0; n < half.time.size(); ++n) {
        const double past = (half.time[n] - seconds) / kFade * (is_later ? 1 : -1);
        half.gain[n] *= std::sqrt(std::clamp((1 + past) / 2, 0.0, 1.0));
      }
      is_later ? cut_note(half, seconds - kFade, HUGE_VAL)
               : cut_note(half, -HUGE_VAL, seconds + kFade);
      (is_later ? half.start : half.end) = seconds;
      if (is_later) half.id = kNone;
    }
  }
  return replace_notes(model, notes, std::move(halves), sink);
}

ModelHeader join_notes(const ModelSource& given, const Selection& selection, const RowSink& sink) {
  const ModelSource model = with_notes(given);
  const std::vector<Note> notes = whole_notes(notes_to_select_from(model, selection), selection);
  if (notes.size() < 2)
    throw UsageError(fmt::format("--join needs two notes or more, and {} is selected",
                                 notes.empty() ? "none" : "one"));
  for (std::size_t n = 1; n < notes.size(); ++n) {
    const Note& earlier = notes[n - 1];
    if (2 * notes[n].start < earlier.start + earlier.end &&
        std::abs(key_of(notes[n].hz) - key_of(earlier.hz)) > 1)
      throw UsageError(
          fmt::format("--join: notes {} and {} sound together, and a note has one pitch at a time",
                      earlier.id, notes[n].id));
  }
  return replace_notes(model, notes, {joined(notes)}, sink);
}

}  // namespace partita::edit
