// Moves a selection in pitch or time: whole notes if it picks any, and otherwise what it cuts out.
#include <algorithm>
#include <map>

#include <partita/layers.hpp>
#include <partita/limits.hpp>
#include <partita/note_edit.hpp>
#include <partita/transform.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/edit/selecting.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/transform/correction.hpp"

namespace partita::edit {
namespace {

bool is_silent(const Model& model) {
  return std::ranges::all_of(kLayers, [&](Layer layer) { return layer_count(model, layer) == 0; });
}

/// Of a note that the selection has cut in two, the weaker half gets a new id.
void tell_halves_apart(Model& rest, Model& chosen) {
  const auto energy = [](const Note& note) {
    return dsp::db_to_power(note.level_db) * (note.end - note.start);
  };
  std::map<std::int32_t, double> left;
  for (const Note& note : rest.notes) left[note.id] = energy(note);
  std::array<std::map<std::int32_t, std::int32_t>, 2> new_ids;
  for (const Note& note : chosen.notes) {
    if (const auto other = left.find(note.id); other != left.end())
      new_ids[other->second >= energy(note) ? 1 : 0][note.id] = rest.next_note_id++;
  }
  for (const std::size_t side : {0, 1}) {
    notes::renumber_notes(side == 0 ? rest : chosen, [&ids = new_ids[side]](std::int32_t id) {
      return ids.contains(id) ? ids[id] : id;
    });
  }
}

}  // namespace

bool moves_whole_notes(const ModelSource& model, const Selection& selection, const Shift& by) {
  if (names_pieces(selection) || by.gain == 0 || (by.semitones == 0 && by.seconds == 0))
    return false;
  if (names_notes(selection)) return true;
  return by.semitones != 0 && !selection.time.is_open() &&
         !whole_notes(find_notes_in(model), selection).empty();
}

Model shift(Model model, const Selection& selection, const Shift& by) {
  require_within("a shift in semitones", by.semitones, -limits::kMaxSemitones,
                 limits::kMaxSemitones);
  require_within("a shift in seconds", by.seconds, -limits::kMaxSeconds, limits::kMaxSeconds);
  if (by.semitones == 0 && by.seconds == 0) return scale(std::move(model), selection, by.gain, 1);
  const bool may_take_notes = by.semitones != 0 && !selection.time.is_open();
  if (asks_for_notes(selection) || may_take_notes) model = with_notes(std::move(model));
  if (moves_whole_notes(source_of(model), selection, by)) {
    return changed(std::move(model), [&](const ModelSource& source, const RowSink& sink) {
      return edit_notes(source, selection,
                        {false, by.gain, {.semitones = by.semitones}, {.delay = by.seconds}}, sink);
    });
  }
  // The two sides of a cut are no longer in phase, so they need a longer fade than a gain does.
  constexpr double kFadeSeconds = 0.02;
  const auto scaled = [&](Model whole, double inside, double outside) {
    return changed(std::move(whole), [&](const ModelSource& source, const RowSink& sink) {
      return scale_with_fades(source, selection, inside, outside,
                              by.semitones != 0 ? kFadeSeconds : kCutSeconds, sink);
    });
  };
  Model rest = scaled(model, 0, 1);
  Model chosen = scaled(std::move(model), by.gain, 0);
  tell_halves_apart(rest, chosen);
  // Noise that a residual silences must not start to sound because the two were separated.
  if (rest.residual && !chosen.residual) chosen.noise = {};
  if (chosen.residual && !rest.residual) rest.noise = {};
  const auto curve = PitchCurve::from_semitones(by.semitones);
  chosen = apply_warp(std::move(chosen), {{}, curve, curve}, transform::uncorrected());
  if (by.seconds != 0) {
    const double reach = std::min(chosen.seconds(), selection.time.high + kFadeSeconds);
    const double end = std::max(chosen.seconds() - by.seconds, reach);
    chosen = crop(std::move(chosen), -by.seconds, end);
  }
  return is_silent(rest) ? chosen : superpose(std::move(rest), std::move(chosen));
}

}  // namespace partita::edit
