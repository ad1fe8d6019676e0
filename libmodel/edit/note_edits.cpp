// Takes notes out of their sound, bends them, and puts them back.
#include <algorithm>
#include <map>
#include <set>

#include <partita/limits.hpp>
#include <partita/note_edit.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/lines.hpp"
#include "libmodel/edit/remainders.hpp"
#include "libmodel/edit/selecting.hpp"
#include "libmodel/edit/slurs.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/row_filters.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"

namespace partita::edit {
namespace {

/// What is to become of one note.
struct Plan {
  bool is_chosen;  ///< false if it only gives way
  Timing timing;
};

/// A copy leads its original by a quarter of a cycle at every frequency. In unison the two then add
/// in power at each harmonic alike, where a delay or a shift would leave notches.
constexpr double kCopyLead = dsp::kPi / 2;

void scale_phasors(auto& sinusoids, std::size_t first, double gain, double lead) {
  for (std::size_t n = first; n < sinusoids.amplitude.size(); ++n) {
    sinusoids.amplitude[n] *= gain;
    if (lead != 0) sinusoids.phase[n] = dsp::wrap(sinusoids.phase[n] + lead);
  }
}

class NoteEditor {
 public:
  NoteEditor(Excerpt& excerpt, const NoteEdit& edit, const std::map<std::int32_t, Plan>& plans)
      : excerpt_(excerpt),
        model_(excerpt.model),
        edit_(edit),
        separation_(excerpt),
        notes_(separation_.notes()),
        bends_(notes_.size()),
        planned_(notes_.size()),
        gains_(notes_.size(), 1),
        ids_(notes_.size()) {
    // A stretched note needs points as close in its new time.
    double longest = 1;
    for (const auto& [id, plan] : plans)
      longest = std::max(longest, plan.timing.ratio_at((plan.timing.start + plan.timing.end) / 2));
    const double step = notes::kStep / 2 / std::ceil(std::min(longest, kMostLengthFactor) / 2);
    dsp::parallel_for(notes_.size(), [&](std::size_t n) {
      const Note& note = notes_[n];
      const auto plan = plans.find(note.id);
      if (plan != plans.end()) {
        bends_[n].emplace(
            note, plan->second.is_chosen ? correction_for(note, edit.pitch) : Correction(note),
            plan->second.timing, step);
      } else if (!edit.copies) {
        bends_[n].emplace(note, Correction(note), Timing(note), step);
      }
    });
    for (std::size_t n = 0; n < notes_.size(); ++n) {
      const auto plan = plans.find(notes_[n].id);
      const bool is_chosen = plan != plans.end() && plan->second.is_chosen;
      const std::optional<Bend>& bend = bends_[n];
      planned_[n] = (bend && bend->changes()) || (is_chosen && (edit.copies || edit.gain != 1));
      if (is_chosen) gains_[n] = edit.gain;
      ids_[n] = edit.copies && planned_[n] ? model_.next_note_id++ : notes_[n].id;
    }
  }

  void run() {
    const std::vector<Slur> slurs = slurs_among(notes_, bends_, model_.onsets);
    join_at_slurs(slurs, bends_);
    separation_.separate(excerpt_, planned_, loans_at(slurs, bends_));
    // A neighbour with parts of its own bends over the glide.
    std::vector<bool> bent = planned_;
    for (const Slur& slur : slurs) {
      for (const std::size_t n : {slur.earlier, slur.later}) bent[n] = separation_.is_separate(n);
    }
    for (std::size_t n = 0; n < notes_.size(); ++n) {
      if (std::optional<Bend>& bend = bends_[n]; bent[n] && bend)
        changing_[notes_[n].id] = {n, &*bend};
    }
    lengthen();
    measure_formants();
    bend_atoms();  // first, since their roles depend on the partials
    bend_partials();
    bend_transients();
    std::vector<MovingShare> shares;
    for (const auto& [id, note] : changing_) {
      shares.push_back(share_of(note));
      move_onsets(note.bend->timing());
    }
    if (excerpt_.residual) bend_residual(*excerpt_.residual, shares, edit_.copies);
    move_noise(model_, noise_, std::move(shares), edit_.copies);
    bend_notes();
  }

 private:
  struct Changing {
    std::size_t index = 0;
    Bend* bend = nullptr;
  };

  [[nodiscard]] const Changing* owner(std::int32_t id) const {
    const auto found = changing_.find(id);
    return found == changing_.end() ? nullptr : &found->second;
  }
  [[nodiscard]] double lead() const { return edit_.copies ? kCopyLead : 0; }
  [[nodiscard]] MovingShare share_of(const Changing& note) const {
    const auto is_own = [index = note.index](std::size_t other, double, double) {
      return other == index;
    };
    return {note.bend,
            separation_.share_of_noise(is_own),
            gains_[note.index],
            {planned_[note.index] ? edit_.pitch.hz : 0, lead()}};
  }

  void lengthen() {
    const double end = model_.seconds();
    double last = end;
    for (const auto& [id, note] : changing_) {
      const Timing& timing = note.bend->timing();
      if (timing.new_end > timing.end)
        last = std::max(last, timing.to_target(std::min(notes_[note.index].time.back(), end)));
    }
    if (last == end) return;
    model_.length = dsp::to_samples(last, model_.rate);
    limits::check_sound(model_.rate, model_.channels, model_.length);
    if (!model_.noise.empty()) stop_noise(model_, end);
  }

  void measure_formants() {
    std::map<std::int32_t, Partials> owned;
    for (std::size_t p = 0; p < model_.partials.size(); ++p) {
      if (const std::int32_t id = tag_of(model_.partials.note, p); owner(id) != nullptr)
        owned[id].push_back(model_.partials.at(p));
    }
    for (const auto& [id, note] : changing_)
      note.bend->measure_formants(owned[id], model_.channels);
  }

  void bend_partials() {
    std::vector<Partial> all(model_.partials.size());
    for (std::size_t p = 0; p < all.size(); ++p) all[p] = model_.partials.at(p);
    const std::size_t originals = all.size();
    for (std::size_t p = 0; edit_.copies && p < originals; ++p) {
      if (owner(all[p].note) != nullptr) all.push_back(all[p]);
    }
    const std::size_t first = edit_.copies ? originals : 0;
    give_voices(std::span(all).subspan(first));
    dsp::parallel_for(all.size() - first, [&](std::size_t n) {
      Partial& partial = all[first + n];
      const Changing* note = owner(partial.note);
      if (note == nullptr) return;
      note->bend->apply(partial, model_.rate / 2.0);
      scale_phasors(partial, 0, gains_[note->index], lead());
      partial.note = ids_[note->index];
    });
    model_.partials = {};
    for (const Partial& partial : all) model_.partials.push_back(partial);
  }

  /// A later transform locks harmonics to their voice, so those that move need one that has moved.
  void give_voices(std::span<Partial> partials) {
    std::map<std::pair<std::int32_t, std::int32_t>, std::vector<Partial*>> groups;
    for (Partial& partial : partials) {
      const Changing* note = owner(partial.note);
      if (note == nullptr || !note->bend->changes()) continue;
      // Shifted by hertz, they are harmonics no longer.
      if (edit_.pitch.hz != 0) partial.voice = partial.harmonic = kNone;
      if (partial.voice != kNone) groups[{partial.note, partial.voice}].push_back(&partial);
    }
    for (const auto& [key, members] : groups) {
      SpanIndex::Span span = SpanIndex::Span::nothing();
      for (Partial* partial : members) {
        span.cover({partial->time.front(), partial->time.back()});
        partial->voice = static_cast<std::int32_t>(model_.voices.size());
      }
      Voice voice = owner(key.first)->bend->bent(model_.voices[key.second], span.start, span.end);
      model_.voices.push_back(std::move(voice));
    }
  }

  void bend_atoms() {
    const Roles roles(model_);
    Atoms atoms = edit_.copies ? model_.atoms : Atoms();
    for (std::size_t n = 0; n < model_.atoms.size(); ++n) {
      const Changing* note = owner(tag_of(model_.atoms.note, n));
      if (note == nullptr) {
        if (!edit_.copies) atoms.append(model_.atoms, n, n + 1);
        continue;
      }
      const std::size_t first = atoms.size();
      note->bend->apply(model_, n, roles.of_atom(n), atoms);
      scale_phasors(atoms, first * model_.channels, gains_[note->index], lead());
      if (atoms.size() > first)
        std::fill(atoms.note.begin() + first, atoms.note.end(), ids_[note->index]);
    }
    model_.atoms = std::move(atoms);
  }

  void bend_transients() {
    std::vector<Transient>& all = model_.transients;
    for (std::size_t n = 0, count = all.size(); n < count; ++n) {
      const Changing* note = owner(all[n].note);
      if (note == nullptr) continue;
      Transient& moved = edit_.copies ? all.emplace_back(Transient(all[n])) : all[n];
      note->bend->apply(moved, model_.rate / 2.0);
      scale_phasors(moved, 0, gains_[note->index], lead());
      moved.note = ids_[note->index];
    }
  }

  void move_onsets(const Timing& timing) {
    if (timing.new_start == timing.start) return;
    const auto starts_there = [&](const Note& other) {
      const Changing* note = owner(other.id);
      return std::abs(other.start - timing.start) < kLongestSlurGap &&
             (note == nullptr || note->bend->timing().new_start == other.start);
    };
    const bool stays = edit_.copies || std::ranges::any_of(notes_, starts_there);
    for (Onset onset : model_.onsets) {
      if (std::abs(onset.time - timing.start) > kLongestSlurGap) continue;
      if (!stays) excerpt_.dropped_onsets.push_back(onset.time);
      onset.time += timing.new_start - timing.start;
      excerpt_.added_onsets.push_back(onset);
    }
  }

  void bend_notes() {
    for (const auto& [id, changing] : changing_) {
      if (!planned_[changing.index]) continue;
      Note note = changing.bend->bent_note();
      const double gain = gains_[changing.index];
      notes::apply_gain(note, [gain](double, int) { return gain; });
      if (edit_.copies) note.id = note.voice = ids_[changing.index];
      (edit_.copies ? model_.notes.emplace_back() : model_.notes[changing.index]) = std::move(note);
    }
    std::erase_if(model_.notes, [](const Note& note) { return note.end <= 0; });
    for (Note& note : model_.notes) note.start = std::max(note.start, 0.0);
  }

  Excerpt& excerpt_;
  Model& model_;
  const NoteEdit& edit_;
  const Model noise_ = noise_of(model_);  // as it was
  Separation separation_;
  std::span<const Note> notes_;  // likewise. Each vector below has a value for each
  std::vector<std::optional<Bend>> bends_;
  std::vector<bool> planned_;  // false for a note that only meets one that changes
  std::vector<double> gains_;
  std::vector<std::int32_t> ids_;              // of what it becomes
  std::map<std::int32_t, Changing> changing_;  // by id
};

void check(const NoteEdit& edit) {
  check(edit.pitch);
  check(edit.time);
  require_within("a gain", edit.gain, 1 / kMostGain, kMostGain);
}

}  // namespace

ModelHeader edit_notes(const ModelSource& given, const Selection& selection, const NoteEdit& edit,
                       const RowSink& sink, const Listener& listener) {
  check(edit);
  const ModelSource model = with_notes(given);
  std::vector<Note> notes = notes_to_select_from(model, selection);
  std::vector<Note> picked = whole_notes(notes, selection);
  std::set<std::int32_t> ids;
  for (const Note& note : picked) ids.insert(note.id);
  // Copies give way only to each other.
  if (edit.copies) notes = std::move(picked);
  std::vector<bool> chosen(notes.size());
  for (std::size_t n = 0; n < notes.size(); ++n) chosen[n] = ids.contains(notes[n].id);
  const std::vector<Timing> timings = timings_for(notes, chosen, edit.time, listener);

  std::map<std::int32_t, Plan> plans;
  SpanIndex::Span span = SpanIndex::Span::nothing();
  for (std::size_t n = 0; n < notes.size(); ++n) {
    const bool changes =
        timings[n].moves() || (chosen[n] && (edit.copies || edit.gain != 1 ||
                                             correction_for(notes[n], edit.pitch).changes()));
    if (!changes) continue;
    plans.emplace(notes[n].id, Plan{chosen[n], timings[n]});
    const auto [start, end] = span_to_edit(notes[n]);
    span.cover({start, end});
    span.cover({timings[n].to_target(start), timings[n].to_target(end)});
  }
  if (plans.empty()) return copy_rows(model, sink);
  limits::check_sound(model.head.rate, model.head.channels,
                      std::max(span.end, 0.0) * model.head.rate);
  return change_excerpt(
      model, span, Outside::kKept,
      [&](Excerpt& excerpt) { NoteEditor(excerpt, edit, plans).run(); }, sink);
}

Model tune(Model model, const Scale& scale, const Selection& selection) {
  return changed(std::move(model), [&](const ModelSource& source, const RowSink& sink) {
    return edit_notes(source, selection, {.pitch = {.scale = scale}}, sink);
  });
}

Model scale_vibrato(Model model, double factor, const Selection& selection) {
  return changed(std::move(model), [&](const ModelSource& source, const RowSink& sink) {
    return edit_notes(source, selection, {.pitch = {.vibrato = factor}}, sink);
  });
}

}  // namespace partita::edit
