#include "libmodel/edit/request_notes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "libmodel/edit/selecting.hpp"

namespace partita::edit {
namespace {

void warn(const Listener& listener, const std::string& message) {
  if (listener) listener(Remark::kWarning, message);
}

Scale placed(Scale scale, const ModelSource& model, const Request& request,
             const Listener& listener) {
  if (request.kbm) {
    const KeyboardMapping mapping = value_of(*request.kbm, model.head, listener);
    scale = naming("--kbm", [&] { return mapped(scale, mapping); });
  }
  if (!request.reference) return scale;
  const double hz =
      request.reference->hz ? *request.reference->hz : reference_pitch(find_notes_in(model));
  if (!request.reference->hz && listener)
    listener(Remark::kNotice, fmt::format("the recording's A4 is at {:.1f} Hz", hz));
  return naming("--reference", [&] { return at_reference(scale, hz); });
}

/// "E" is every E, though it looks like the key.
void warn_of_far_tuning(std::span<const Note> notes, const Scale& scale, const Listener& listener) {
  constexpr double kTone = 2.05;  // semitones, with room for a note that is a little off
  std::size_t count = 0;
  double farthest = 0;
  for (const Note& note : notes) {
    const double move = std::abs(scale.nearest(key_of(note.hz)) - key_of(note.hz));
    if (move <= kTone) continue;
    ++count;
    farthest = std::max(farthest, move);
  }
  if (count == 0) return;
  warn(listener,
       fmt::format("--tune moves {} of the notes by more than a tone, up to {:.1f} semitones; a "
                   "name such as E means every note to an E, and a key is written E:major or Em",
                   count, farthest));
}

/// `covers` says whether the flag's target has anything for a note.
void warn_of_uncovered(std::span<const Note> notes, std::string_view flag,
                       const std::function<bool(const Note&)>& covers, const Listener& listener) {
  const auto first = std::ranges::find_if_not(notes, covers);
  if (first == notes.end()) return;
  warn(listener,
       fmt::format(
           "{} has no pitch for {} of the notes, the first at {:.2f} s; those stay as they are",
           flag, std::ssize(notes) - std::ranges::count_if(notes, covers), first->start));
}

}  // namespace

void warn_of_no_note(const Listener& listener) {
  warn(listener, "no note is selected; 'partita notes' lists those of the model");
}

NoteEdit note_edit_for(const ModelSource& model, const Selection& selection, const Request& request,
                       const Shift& by, const Listener& listener) {
  const std::vector<Note> notes = whole_notes(notes_to_select_from(model, selection), selection);
  if (notes.empty()) warn_of_no_note(listener);
  const double strength = request.strength.value_or(1);
  NoteEdit edit{request.copy,
                by.gain,
                {.steps = static_cast<int>(request.steps.value_or(0)),
                 .semitones = by.semitones,
                 .keeps_formants = request.formant,
                 .strength = strength,
                 .drift = request.drift.value_or(1),
                 .vibrato = request.vibrato.value_or(1),
                 .formant_semitones = request.formant_shift.value_or(0),
                 .hz = request.frequency_shift.value_or(0)},
                {request.quantize, strength, request.length.value_or(1), by.seconds}};
  Retuning& pitch = edit.pitch;
  if (request.key) {
    const Tuning key = value_of(*request.key, model.head, listener);
    if (!std::holds_alternative<Scale>(key))
      throw UsageError("--key takes a scale, and not a melody");
    pitch.key = std::get<Scale>(key);
  }
  if (request.contour) {
    pitch.contour = value_of(*request.contour, model.head, listener);
    warn_of_uncovered(
        notes, "--contour",
        [&](const Note& note) {
          return std::ranges::any_of(pitch.contour, [&](const Voice& run) {
            return !run.time.empty() && run.time.front() < note.end && run.time.back() > note.start;
          });
        },
        listener);
  }
  if (!request.tune) return edit;
  Tuning tuning = value_of(*request.tune, model.head, listener);
  if (const Scale* scale = std::get_if<Scale>(&tuning)) {
    pitch.scale = placed(*scale, model, request, listener);
    warn_of_far_tuning(notes, *pitch.scale, listener);
    return edit;
  }
  if (request.kbm) throw UsageError("--kbm places a scale, and --tune names a melody");
  pitch.melody = std::get<std::vector<Note>>(std::move(tuning));
  const double a4 = placed({{69}, 0}, model, request, listener).nearest(69);
  for (Note& note : pitch.melody) note.hz *= std::exp2((a4 - 69) / 12);
  warn_of_uncovered(
      notes, "--tune's melody",
      [&](const Note& note) {
        return std::ranges::any_of(pitch.melody, [&](const Note& other) {
          return other.start < note.end && other.end > note.start;
        });
      },
      listener);
  return edit;
}

}  // namespace partita::edit
