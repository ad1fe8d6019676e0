#include "libmodel/edit/meaning.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/edit/steps.hpp"

namespace partita::edit {
namespace {

template <class T>
bool lists(const std::vector<T>& values, T value) {
  return std::ranges::find(values, value) != values.end();
}

}  // namespace

bool asks_for_notes(const Selection& selection) {
  return !selection.voices.empty() || !selection.keys.empty() || !selection.harmonics.is_open();
}

bool asks_for_parts(const Selection& selection) {
  return !(selection.parts.tonal && selection.parts.attacks && selection.parts.noise);
}

bool is_named(const Note& note, const Selection& selection) {
  return (selection.voices.empty() || lists(selection.voices, note.voice)) &&
         (selection.keys.empty() || lists<int>(selection.keys, std::lround(key_of(note.hz))));
}

void check_selection(const Model& model, const Selection& selection) {
  for (const Range& range :
       {selection.time, selection.hz, selection.duration, selection.level, selection.harmonics})
    require_within("the low end of a range", range.low, -HUGE_VAL, range.high);
  for (const std::int32_t voice : selection.voices) {
    if (voice >= 0 && voice < std::ssize(model.voices)) continue;
    throw UsageError(fmt::format("there is no voice {}: the model has {}, counted from 0", voice,
                                 model.voices.size()));
  }
}

std::vector<Note> named_notes(const Model& model, const Selection& selection) {
  std::vector<Note> notes = find_notes(model);
  check_selection(model, selection);
  std::erase_if(notes, [&](const Note& note) { return !is_named(note, selection); });
  return notes;
}

Meaning::Meaning(const Model& model, const Selection& selection)
    : model_(model), selection_(selection), owners_(model) {
  for (const Note& note : owners_.notes()) named_.push_back(is_named(note, selection));
}

bool Meaning::picks(const Owner& owner) const {
  if (!asks_for_notes(selection_)) return true;
  return owner.note != kNone && named_[owner.note] &&
         (selection_.harmonics.is_open() ||
          (owner.harmonic > 0 && selection_.harmonics.holds(owner.harmonic)));
}

std::vector<std::vector<Range>> Meaning::partials() const {
  std::vector<std::vector<Range>> spans(model_.partials.size());
  if (!selection_.parts.tonal) return spans;
  const std::vector<Owner> owners = owners_.of_partials();
  for (std::size_t p = 0; p < spans.size(); ++p) {
    const Owner& owner = owners[p];
    if (!asks_for_notes(selection_) || owner.note == kNone ||
        owner.voice != notes::tag_of(model_.partials.voice, p)) {
      if (picks(owner)) spans[p].emplace_back();
      continue;
    }
    for (const auto& [piece, note] : owners_.finder().of(owner.voice)) {
      if (!picks({note, owner.voice, owner.harmonic})) continue;
      if (spans[p].empty() || spans[p].back().high < piece.from) spans[p].push_back({piece.from});
      spans[p].back().high = piece.to;
    }
  }
  return spans;
}

std::vector<bool> Meaning::atoms() const {
  std::vector<bool> picked;
  for (const auto& [part, owner] : owners_.of_atoms())
    picked.push_back(selection_.parts.*part && picks(owner));
  return picked;
}

std::vector<bool> Meaning::sinusoids(const Transient& transient) const {
  std::vector<bool> picked;
  for (const Owner& owner : owners_.of(transient))
    picked.push_back(selection_.parts.attacks && picks(owner));
  return picked;
}

Response Meaning::share_in(Scene scene) const {
  return [scene = std::move(scene), test = OwnerTest([this](const Owner& owner) {
                                      return picks(owner);
                                    })](double hz, double power) {
    return scene.share({hz, power, kFilterSeconds}, test);
  };
}

Audio Meaning::residual() const {
  const Audio& whole = model_.residual->samples;
  const Audio tonal = filtered(whole, [this](double time) -> Response {
    return [scene = owners_.scene(time)](double hz, double power) {
      return scene.tonal_share({hz, power, kFilterSeconds});
    };
  });
  const Parts& parts = selection_.parts;
  Audio attacks(whole.rate(), whole.channels(), whole.length());
  Audio others = attacks;
  for (std::size_t n = 0; n < whole.length(); ++n) {
    const double struck = owners_.attack_share(static_cast<double>(n) / whole.rate());
    for (std::size_t c = 0; c < whole.channels(); ++c) {
      const double rest = whole[c][n] - tonal[c][n];
      attacks[c][n] = parts.attacks ? struck * rest : 0;
      others[c][n] = (parts.tonal ? tonal[c][n] : 0) + (parts.noise ? (1 - struck) * rest : 0);
    }
  }
  if (asks_for_notes(selection_)) {
    attacks =
        filtered(attacks, [this](double time) { return share_in(owners_.attack_scene(time)); });
    others = filtered(others, [this](double time) { return share_in(owners_.scene(time)); });
  }
  others.add(attacks);
  return others;
}

Response Meaning::noise(double time) const {
  // All or nothing: two parts of a frame would add up in power when they are mixed again.
  const bool struck = 2 * owners_.attack_share(time) > 1;
  const bool wanted = struck ? selection_.parts.attacks : selection_.parts.noise;
  if (!wanted || !asks_for_notes(selection_))
    return [wanted](double, double) { return wanted ? 1.0 : 0.0; };
  return share_in(struck ? owners_.attack_scene(time) : owners_.scene(time));
}

}  // namespace partita::edit
