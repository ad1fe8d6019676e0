// Edits that give each note its own change of pitch.
#include <algorithm>
#include <optional>

#include <partita/error.hpp>
#include <partita/layers.hpp>
#include <partita/limits.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/bend.hpp"
#include "libmodel/edit/meaning.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/notes/vibrato.hpp"

namespace partita::edit {
namespace {

constexpr double kGlidePoints = 3;  // from one note's correction to the next, within a voice
constexpr double kMostVibratoFactor = 10;
constexpr double kLeastRegularity = 0.3;  // a swing with less is a glide, or an error in the pitch
constexpr double kEchoSeconds = 0.25;     // a voice claims nothing further from its ends
constexpr double kSlurSeconds = 0.03;     // between two voices that share a line
constexpr double kSlurKeys = 1.5;         // and semitones

using Bends = std::vector<std::optional<Bend>>;  // for each voice

/// What is asked of each note.
struct Request {
  const Selection& selection;
  const Scale* scale = nullptr;
  double vibrato_factor = 1;
};

bool is_chosen(const Note& note, const Selection& selection) {
  return is_named(note, selection) && selection.time.holds((note.start + note.end) / 2) &&
         selection.hz.holds(note.hz) && selection.duration.holds(note.end - note.start) &&
         selection.level.holds(note.level_db);
}

/// For each voice; empty for one that stays as it is.
std::vector<Correction> corrections_for(const Owners& owners, const Request& request) {
  std::vector<Correction> corrections(owners.courses().size());
  for (const Note& note : owners.notes()) {
    if (!is_chosen(note, request.selection)) continue;
    const double key = key_of(note.hz);
    const double offset = request.scale != nullptr ? request.scale->nearest(key) - key : 0;
    require_within("the way to the scale in semitones", offset, -limits::kMaxSemitones,
                   limits::kMaxSemitones);
    const notes::Course whole = notes::course_of(note.pieces, owners.courses());
    const notes::Vibrato vibrato = notes::vibrato_of(whole, note.start, note.end);
    const bool swings = request.vibrato_factor != 1 && vibrato.regularity >= kLeastRegularity;
    if (offset == 0 && !swings) continue;
    for (const auto& [voice, from, to] : note.pieces) {
      const notes::Course& course = owners.courses()[voice];
      Correction& correction = corrections[voice];
      correction.offset.resize(course.size());
      correction.swing.resize(course.size());
      correction.swing_added = request.vibrato_factor - 1;
      for (std::size_t n = course.point(from); n < course.point(to); ++n) {
        correction.offset[n] = offset;
        correction.swing[n] = swings ? vibrato.swing[whole.point(course.time(n))] : 0;
      }
    }
  }
  for (Correction& correction : corrections) {
    const auto& offset = correction.offset;
    if (std::ranges::adjacent_find(offset, std::not_equal_to{}) != offset.end())
      correction.offset = notes::cycle_means(offset, kGlidePoints, 0, offset.size());
  }
  return corrections;
}

/// A voice that is slurred from another, or is a fragment of its note, goes on from its phase.
void join_slurs(std::span<const notes::Course> courses, Bends& bends) {
  std::vector<std::size_t> order;
  for (std::size_t v = 0; v < bends.size(); ++v) {
    if (bends[v]) order.push_back(v);
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t v) { return courses[v].first; });
  std::vector<std::size_t> sounding;
  for (const std::size_t v : order) {
    const double time = courses[v].time(0);
    std::erase_if(sounding, [&](std::size_t other) {
      return courses[other].time(courses[other].size()) < time - kSlurSeconds;
    });
    const auto interval = [&](std::size_t other) {
      const notes::Course& course = courses[other];
      return std::abs(course.key[std::min(course.point(time), course.size() - 1)] -
                      courses[v].key[0]);
    };
    const auto nearest = std::ranges::min_element(sounding, {}, interval);
    if (nearest != sounding.end() && interval(*nearest) < kSlurKeys) {
      const std::optional<Bend>& earlier = bends[*nearest];
      if (std::optional<Bend>& later = bends[v]; later && earlier)
        later->take_over_from(*earlier, time);
    }
    sounding.push_back(v);
  }
}

const Bend* bend_of(const Bends& bends, std::int32_t voice) {
  if (voice == kNone) return nullptr;
  const std::optional<Bend>& bend = bends[voice];
  return bend ? &*bend : nullptr;
}

Partials bent_partials(const Model& model, const Owners& owners, const Bends& bends) {
  const std::vector<Owner> of = owners.of_partials();
  std::vector<Partial> all(of.size());
  dsp::parallel_for(all.size(), [&](std::size_t p) {
    Partial& partial = all[p] = model.partials.at(p);
    if (const Bend* own = bend_of(bends, partial.voice)) {
      own->apply(partial, partial.harmonic);
    } else if (const Bend* bend = bend_of(bends, of[p].voice)) {
      bend->apply(partial, of[p].harmonic);
    }
  });
  Partials bent;
  for (const Partial& partial : all) bent.push_back(partial);
  return bent;
}

Atoms bent_atoms(const Model& model, const Owners& owners, const Bends& bends) {
  const std::vector<Role> roles = owners.of_atoms();
  Atoms bent;
  for (std::size_t n = 0; n < roles.size(); ++n) {
    if (const Bend* bend = bend_of(bends, roles[n].owner.voice)) {
      bend->apply(model.atoms, n, roles[n].owner.harmonic, roles[n].part == &Parts::attacks, bent);
    } else {
      bent.append(model.atoms, n, n + 1);
    }
  }
  return bent;
}

std::vector<Transient> bent_transients(const Model& model, const Owners& owners,
                                       const Bends& bends) {
  std::vector<Transient> bent = model.transients;
  for (Transient& transient : bent) {
    const std::vector<Owner> of = owners.of(transient);
    for (std::size_t s = 0; s < of.size(); ++s) {
      if (const Bend* bend = bend_of(bends, of[s].voice)) bend->apply(transient, s, of[s].harmonic);
    }
  }
  return bent;
}

Audio bent_residual(const Audio& residual, const Owners& owners, const Bends& bends) {
  Audio result = residual;
  for (std::int32_t voice = 0; voice < std::ssize(bends); ++voice) {
    const Bend* bend = bend_of(bends, voice);
    if (bend == nullptr) continue;
    const notes::Course& course = owners.courses()[voice];
    const dsp::Sample first = dsp::to_samples(course.time(0) - kEchoSeconds, residual.rate());
    const dsp::Sample end =
        dsp::to_samples(course.time(course.size()) + kEchoSeconds, residual.rate());
    const OwnerTest is_own = [voice](const Owner& owner) { return owner.voice == voice; };
    const Audio own = filtered(
        residual,
        [&](double time) -> Response {
          return [&, scene = owners.scene(time)](double hz, double power) {
            return scene.share({hz, power, kFilterSeconds}, is_own);
          };
        },
        first, end - first);
    const Audio shaped = filtered(own, [&](double time) -> Response {
      return [bend, at = time + static_cast<double>(first) / own.rate()](double hz, double) {
        return bend->formant_gain(at, hz);
      };
    });
    result.add(own, first, -1);
    result.add(bend->bent(shaped, first), first);
  }
  return result;
}

Model retuned(Model model, const Request& request) {
  validate(model);
  const Selection& selection = request.selection;
  check_selection(model, selection);
  const bool all_layers =
      std::ranges::all_of(kLayers, [&](Layer layer) { return includes(selection.layers, layer); });
  if (!all_layers || asks_for_parts(selection) || !selection.harmonics.is_open())
    throw UsageError(
        "a change of tuning or vibrato takes whole notes, and no layers, parts or harmonics");
  const Owners owners(model);
  std::vector<Correction> corrections = corrections_for(owners, request);
  Bends bends(corrections.size());
  dsp::parallel_for(bends.size(), [&](std::size_t v) {
    if (corrections[v].offset.empty()) return;
    bends[v].emplace(model, static_cast<std::int32_t>(v), owners.courses()[v], owners.tones(),
                     std::move(corrections[v]));
  });
  if (std::ranges::none_of(bends, [](const auto& bend) { return bend.has_value(); })) return model;
  join_slurs(owners.courses(), bends);

  std::vector<Voice> voices = model.voices;
  for (std::int32_t v = 0; v < std::ssize(voices); ++v) {
    if (const Bend* bend = bend_of(bends, v)) voices[v] = bend->bent_voice();
  }
  // Each layer is read beside the others as they were, so none is replaced before the end.
  auto bent = std::tuple(bent_transients(model, owners, bends), bent_partials(model, owners, bends),
                         bent_atoms(model, owners, bends), std::move(voices));
  settle_residual(model);
  if (model.residual)
    model.residual->samples = bent_residual(model.residual->samples, owners, bends);
  std::tie(model.transients, model.partials, model.atoms, model.voices) = std::move(bent);
  return model;
}

}  // namespace

Model tune(Model model, const Scale& scale, const Selection& selection) {
  if (scale.keys.empty()) throw UsageError("a scale needs at least one key");
  require_within("a scale's period", scale.period, 0, 2 * limits::kMaxSemitones);
  return retuned(std::move(model), {selection, &scale});
}

Model scale_vibrato(Model model, double factor, const Selection& selection) {
  require_within("a factor on the vibrato", factor, 0, kMostVibratoFactor);
  return retuned(std::move(model), {selection, nullptr, factor});
}

}  // namespace partita::edit
