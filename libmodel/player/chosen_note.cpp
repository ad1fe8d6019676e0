#include "libmodel/player/chosen_note.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/edit.hpp>

namespace partita::player {
namespace {

constexpr int kLongestNoteSeconds = 60;  // bounds a patch, which takes a few MB a second
constexpr int kLongestTailSeconds = 4;   // a large hall's reverberation

double middle_of(const Note& note) { return (note.start + note.end) / 2; }

/// Its length times its loudness, which doubles with every 10 dB.
double prominence(const Note& note) {
  return (note.end - note.start) * note.confidence * std::exp2(note.level_db / 10);
}

Note main_note(std::span<const Note> notes, std::optional<std::int32_t> id) {
  if (notes.empty())
    throw Error(
        "the model has no note to play; the sound must have a pitch, or be analysed with "
        "a score that names one");
  if (!id) return *std::ranges::max_element(notes, {}, prominence);
  const auto note = std::ranges::find(notes, *id, &Note::id);
  if (note == notes.end())
    throw UsageError(fmt::format("the model has no note with the id {}", *id));
  return *note;
}

/// Whether `other` is only a resonance or a strong harmonic that was listed as a note of its own.
bool is_part_of(const Note& other, const Note& note, std::span<const Onset> onsets) {
  constexpr double kTogetherSeconds = 0.05;  // as in matching notes to a score
  if (other.id == note.id) return true;
  if (middle_of(other) < note.start || middle_of(other) > note.end) return false;
  const auto strikes_it_alone = [&](const Onset& onset) {
    return onset.impulsive && std::abs(onset.time - other.start) < kTogetherSeconds &&
           std::abs(onset.time - note.start) > kTogetherSeconds;
  };
  const double harmonic = std::max(std::round(other.hz / note.hz), 1.0);
  return std::ranges::none_of(onsets, strikes_it_alone) &&
         (4 * prominence(other) < prominence(note) ||
          std::round(key_of(other.hz) - key_of(harmonic * note.hz)) == 0);
}

/// Where its sound has died away, or the next note begins.
double sounding_until(const Note& note, std::span<const Note> others) {
  const double echo = std::max(note.end, note.time.empty() ? 0 : note.time.back());
  double end = std::min(echo + 1, note.end + kLongestTailSeconds);
  for (const Note& other : others) {
    if (other.start > middle_of(note)) end = std::min(end, std::max(other.start, note.end));
  }
  return end;
}

/// What no note owns is a soloist's breath or bow, and stays. Under an accompaniment it may be
/// anything, and goes.
Model without(Model model, std::span<const Note> others, const Note& note) {
  edit::Selection kept;
  edit::Selection dropped;
  for (const Note& each : model.notes)
    (std::ranges::count(others, each.id, &Note::id) > 0 ? dropped : kept).ids.push_back(each.id);
  if (dropped.ids.empty()) return model;
  const bool is_accompanied = std::ranges::any_of(others, [&](const Note& other) {
    return other.start < middle_of(note) && other.end > middle_of(note);
  });
  return is_accompanied ? edit::scale(std::move(model), kept, 1, 0)
                        : edit::scale(std::move(model), dropped, 0, 1);
}

}  // namespace

ChosenNote choose_note(const ModelSource& model, const ZoneOptions& options) {
  const auto tell = [&](const std::string& message) {
    if (options.listener) options.listener(Remark::kNotice, message);
  };
  const ModelSource source = with_notes(model);
  std::vector<Note> others = find_notes_in(source);
  const std::size_t count = others.size();
  Note note = main_note(others, options.id);
  std::vector<Onset> onsets;
  source.scan(RowKind::kOnset, [&](const Rows& rows) {
    onsets.insert(onsets.end(), rows.onsets.begin(), rows.onsets.end());
  });
  std::erase_if(others, [&](const Note& other) { return is_part_of(other, note, onsets); });
  if (!options.id && !others.empty())
    tell(fmt::format("of its {} notes, the {} at {:.2f} s, with the id {}, is played", count,
                     note_name(note.hz), note.start, note.id));

  double to = std::min(sounding_until(note, others), source.head.seconds());
  if (note.end > note.start + kLongestNoteSeconds) {
    tell(fmt::format("only the first {} s of its note are played", kLongestNoteSeconds));
    to = note.end = note.start + kLongestNoteSeconds;
  }
  // A whole second is a whole number of samples at any rate.
  const double from = std::max(std::floor(note.start) - 1, 0.0);
  Model excerpt = collect([&](const RowSink& sink) { return edit::crop(source, from, to, sink); });
  return {note, without(std::move(excerpt), others, note), from};
}

}  // namespace partita::player
