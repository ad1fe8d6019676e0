#include "libmodel/analysis/notes/storing.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include <partita/notes.hpp>

#include "libmodel/analysis/notes/score.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/fitting.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace analysis {
namespace {

/// Numbers those that have no id, or one that is taken, from `next` on. Returns the next free id.
std::int32_t give_ids(std::span<Note> notes, std::int32_t next) {
  std::set<std::int32_t> taken;
  for (Note& note : notes) {
    if (note.id < 0 || note.id > limits::kMaxNoteId / 2 || !taken.insert(note.id).second)
      note.id = kNone;
    next = std::max(next, note.id + 1);
  }
  for (Note& note : notes) {
    if (note.id == kNone) note.id = next++;
    note.voice = note.id;
  }
  return next;
}

/// A note that starts where a stale one did, at about its pitch, is taken to be that one.
void inherit_ids(std::span<Note> notes, std::vector<Note> stale) {
  constexpr double kSameStart = 0.05, kFarthestSemitones = 3;
  std::ranges::stable_sort(stale, {}, &Note::start);
  for (Note& note : notes) {
    Note* nearest = nullptr;
    double least = kFarthestSemitones;
    for (auto old = std::ranges::lower_bound(stale, note.start - kSameStart, {}, &Note::start);
         old != stale.end() && old->start < note.start + kSameStart; ++old) {
      const double apart = std::abs(key_of(old->hz) - key_of(note.hz));
      if (old->id == kNone || apart >= least) continue;
      least = apart;
      nearest = &*old;
    }
    note.id = nearest == nullptr ? kNone : std::exchange(nearest->id, kNone);
    if (nearest != nullptr) note.instrument = nearest->instrument;
  }
}

std::vector<Note> stored_notes(const ModelSource& model) {
  std::vector<Note> notes;
  model.scan(RowKind::kNote, [&](const Rows& rows) {
    notes.insert(notes.end(), rows.notes.begin(), rows.notes.end());
  });
  return notes;
}

}  // namespace

PlayedNotes::PlayedNotes(const AudioSource& audio, const AnalysisOptions& options)
    : notes(options.score ? playable(*options.score, audio, options.listener)
                          : detect_notes(audio, options)),
      next_id(give_ids(notes, 0)) {}

void PlayedNotes::store(const AudioSource& audio, const AnalysisOptions& options,
                        const RowSink& sink) const {
  const int bits = options.settings.integer(kRoundingBits);
  std::vector<Note> measured;
  const auto take = [&](std::vector<Note> fitted) {
    Rows rows{{audio.rate, audio.channels, audio.length}};
    rows.notes = std::move(fitted);
    for (Note& note : rows.notes) {
      round_values(note, bits);
      if (options.score) measured.push_back({.hz = note.hz, .level_db = note.level_db});
    }
    sink(rows);
  };
  notes::fit_notes(audio, notes, options.score ? notes::Ends::kAsGiven : notes::Ends::kAfterGlides,
                   take, options.progress);
  if (options.score && options.listener)
    warn_of_misfits(notes, measured, detect_notes(audio), options.listener);
}

}  // namespace analysis

ModelSource with_notes(ModelSource model, const Progress& progress) {
  using namespace analysis;
  if (model.head.has_current_notes) return model;
  const AudioSource sound = synthesis::rendering_of(model);
  AnalysisOptions options;
  options.progress = progress_between(progress, 0, 0.5);
  PlayedNotes played(sound, options);
  inherit_ids(played.notes, stored_notes(model));
  model.head.next_note_id = give_ids(played.notes, model.head.next_note_id);
  model.head.has_current_notes = true;
  options.progress = progress_between(progress, 0.5, 1);
  const ModelSource found = source_of(collect([&](const RowSink& sink) {
    played.store(sound, options, sink);
    return ModelHeader{static_cast<const SoundInfo&>(model.head)};
  }));
  model.counts[RowKind::kNote] = found.counts[RowKind::kNote];
  model.scan = [scan = model.scan, found](RowKind kind, const RowSink& sink) {
    (kind == RowKind::kNote ? found.scan : scan)(kind, sink);
  };
  model.between = [between = model.between, found](double start, double end,
                                                   ModelSource::Reach reach) {
    ModelSpan span = between(start, end, reach);
    ModelSpan notes = found.between(start, end, reach);
    span.model.notes = std::move(notes.model.notes);
    span.rows[RowKind::kNote] = std::move(notes.rows[RowKind::kNote]);
    return span;
  };
  return model;
}

Model with_notes(Model model) {
  validate(model);
  if (has_current_notes(model)) return model;
  const ModelSource source = with_notes(source_of(model));
  model.notes = analysis::stored_notes(source);
  model.next_note_id = source.head.next_note_id;
  mark_notes(model, true);
  return model;
}

std::vector<Note> find_notes_in(const ModelSource& model, const Progress& progress) {
  std::vector<Note> notes = analysis::stored_notes(with_notes(model, progress));
  std::ranges::stable_sort(notes, {},
                           [](const Note& note) { return std::pair(note.start, note.id); });
  return notes;
}

std::vector<Note> find_notes(const Model& model) { return find_notes_in(source_of(model)); }

}  // namespace partita
