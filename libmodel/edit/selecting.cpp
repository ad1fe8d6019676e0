#include "libmodel/edit/selecting.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include <partita/layers.hpp>
#include <partita/note_edit.hpp>

#include "libmodel/edit/steps.hpp"
#include "libmodel/notes/shares.hpp"

namespace partita::edit {
namespace {

/// An empty list is no condition.
template <class T>
bool allows(const std::vector<T>& values, const T& value) {
  return values.empty() || std::ranges::find(values, value) != values.end();
}

}  // namespace

bool names_notes(const Selection& selection) {
  return !selection.ids.empty() || !selection.voices.empty() || !selection.keys.empty() ||
         !selection.instruments.empty();
}

bool names_pieces(const Selection& selection) {
  return asks_for_parts(selection) || !selection.harmonics.is_open() ||
         !std::ranges::all_of(kLayers,
                              [&](Layer layer) { return includes(selection.layers, layer); });
}

bool asks_for_notes(const Selection& selection) {
  return names_notes(selection) || !selection.harmonics.is_open();
}

bool asks_for_parts(const Selection& selection) {
  return !(selection.parts.tonal && selection.parts.attacks && selection.parts.noise);
}

bool is_named(const Note& note, const Selection& selection) {
  return allows(selection.ids, note.id) && allows(selection.voices, note.voice) &&
         allows<int>(selection.keys, std::lround(key_of(note.hz))) &&
         allows(selection.instruments, note.instrument);
}

bool is_in_time(const Note& note, const Selection& selection) {
  return notes::reach_of(note).overlaps({selection.time.low, selection.time.high});
}

void check_ranges(const Selection& selection) {
  for (const Range& range :
       {selection.time, selection.hz, selection.duration, selection.level, selection.harmonics})
    require_within("the low end of a range", range.low, -HUGE_VAL, range.high);
}

std::vector<Note> notes_to_select_from(const ModelSource& model, const Selection& selection) {
  check_ranges(selection);
  std::vector<Note> notes = find_notes_in(model);
  const std::int32_t count = model.head.next_note_id;
  for (const auto& [noun, numbers] :
       {std::pair("note", &selection.ids), std::pair("voice", &selection.voices)}) {
    for (const std::int32_t number : *numbers) {
      if (number < 0 || number >= count)
        throw UsageError(fmt::format("there is no {} {}: the model has had {}, counted from 0",
                                     noun, number, count));
    }
  }
  std::set<std::string> known;
  for (const Note& note : notes) {
    if (!note.instrument.empty()) known.insert(note.instrument);
  }
  for (const std::string& name : selection.instruments) {
    if (known.contains(name)) continue;
    throw UsageError(fmt::format("no note has the instrument '{:.80}'; {}", name,
                                 known.empty()
                                     ? "instruments come from 'analyze --score'"
                                     : fmt::format("there are {}", fmt::join(known, ", "))));
  }
  return notes;
}

SpanIndex::Span span_to_edit(const Note& note) {
  constexpr double kBeyond = 0.2;  // a slur's glide, a filter's window and the lowest note's period
  const auto [start, end] = notes::reach_of(note);
  return {start - kBeyond, end + kBeyond};
}

std::vector<Note> whole_notes(std::vector<Note> notes, const Selection& selection) {
  if (names_pieces(selection))
    throw UsageError("this edit takes whole notes, and no layers, parts or harmonics");
  std::erase_if(notes, [&](const Note& note) {
    return !(is_named(note, selection) && selection.time.holds((note.start + note.end) / 2) &&
             selection.hz.holds(note.hz) && selection.duration.holds(note.end - note.start) &&
             selection.level.holds(note.level_db));
  });
  return notes;
}

std::vector<Note> named_notes(const Model& model, const Selection& selection) {
  std::vector<Note> notes = notes_to_select_from(with_notes(source_of(model)), selection);
  std::erase_if(notes, [&](const Note& note) { return !is_named(note, selection); });
  return notes;
}

}  // namespace partita::edit
