#include "libmodel/edit/picker.hpp"

#include "libmodel/edit/selecting.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/part_shares.hpp"

namespace partita::edit {

Picker::Picker(Excerpt& excerpt, const Selection& selection)
    : model_(excerpt.model), selection_(selection) {
  if (asks_for_notes(selection)) {
    Separation& separation = separation_.emplace(excerpt);
    const std::span<const Note> notes = separation.notes();
    std::vector<bool> chosen(notes.size());
    for (std::size_t n = 0; n < notes.size(); ++n) {
      chosen[n] = is_named(notes[n], selection) && is_in_time(notes[n], selection);
      if (chosen[n]) named_[notes[n].id] = &notes[n];
    }
    separation.separate(excerpt, chosen);
    share_ = separation.share_of_noise([this, notes](std::size_t n, double time, double hz) {
      return picks(notes[n].id,
                   [&](const Note& note) { return notes::harmonic_near(note, time, hz); });
    });
  }
  if (asks_for_parts(selection)) roles_.emplace(model_);
}

bool Picker::picks(std::int32_t id,
                   const std::function<std::int32_t(const Note&)>& harmonic) const {
  if (!separation_) return true;
  const auto note = named_.find(id);
  if (note == named_.end()) return false;
  if (selection_.harmonics.is_open()) return true;
  const std::int32_t number = harmonic(*note->second);
  return number > 0 && selection_.harmonics.holds(number);
}

bool Picker::partial(std::size_t row) const {
  return selection_.parts.tonal && picks(tag_of(model_.partials.note, row), [&](const Note& note) {
           return notes::harmonic_of(model_.partials.at(row), note);
         });
}

bool Picker::atom(std::size_t row) const {
  const Atoms& atoms = model_.atoms;
  if (!picks(tag_of(atoms.note, row), [&](const Note& note) {
        return notes::harmonic_near(note, atoms.time[row], atoms.frequency[row]);
      }))
    return false;
  if (!roles_) return true;
  const Role role = roles_->of_atom(row);
  const Parts& parts = selection_.parts;
  return role == Role::kFittingError ? parts.tonal
         : role == Role::kAttack     ? parts.attacks
                                     : parts.noise;
}

bool Picker::sinusoid(const Transient& transient, std::size_t index) const {
  return selection_.parts.attacks && picks(transient.note, [&](const Note& note) {
           return notes::harmonic_near(note, transient.time, transient.frequency[index]);
         });
}

Audio Picker::residual(const dsp::Chunk& whole) const {
  const std::size_t length = whole.audio.length();
  dsp::Chunk picked = whole;
  if (roles_) {
    const Filter mending = [&roles = *roles_](double time) -> Response {
      return [tones = roles.tones_at(time)](double hz, double power) {
        return tones.mended(hz, power, kFilterSeconds);
      };
    };
    const Audio tonal = filtered(whole, mending, whole.first, length);
    const Parts& parts = selection_.parts;
    for (std::size_t n = 0; n < length; ++n) {
      const double struck = roles_->struck((whole.first + static_cast<double>(n)) / model_.rate);
      const double share = (parts.attacks ? struck : 0) + (parts.noise ? 1 - struck : 0);
      for (std::size_t c = 0; c < model_.channels; ++c)
        picked.audio[c][n] =
            (parts.tonal ? tonal[c][n] : 0) + share * (whole.audio[c][n] - tonal[c][n]);
    }
  }
  return share_ ? filtered(picked, share_, whole.first, length) : std::move(picked.audio);
}

Response Picker::noise(double time) const {
  // All or nothing: two parts of a frame would add up in power when they are mixed again.
  const Parts& parts = selection_.parts;
  const bool wanted = !roles_ || (2 * roles_->struck(time) > 1 ? parts.attacks : parts.noise);
  if (wanted && share_) return share_(time);
  return [wanted](double, double) { return wanted ? 1.0 : 0.0; };
}

}  // namespace partita::edit
