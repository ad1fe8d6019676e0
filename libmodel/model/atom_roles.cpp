#include "libmodel/model/atom_roles.hpp"

#include <algorithm>

#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/rows.hpp"

namespace partita {
namespace {

// An attack begins this long before its onset, by the length of the shortest atom.
constexpr double kAttackBefore = 0.003;

std::vector<SpanIndex::Span> extents_of_partials(const Rows& model) {
  std::vector<SpanIndex::Span> extents(model.partials.size());
  for (std::size_t p = 0; p < extents.size(); ++p)
    extents[p] = extent_of(model, RowKind::kPartial, p);
  return extents;
}

}  // namespace

const Onset* attack_under(const Rows& model, std::size_t atom) {
  constexpr double kBody =
      0.35;  // of its length, to each side: where it is within 14 dB of its peak
  const Atoms& atoms = model.atoms;
  const double from = atoms.time[atom] - kBody * atoms.duration[atom] - kHoldSeconds;
  auto onset = std::ranges::lower_bound(model.onsets, from, {}, &Onset::time);
  for (; onset != model.onsets.end() && onset->time <= atoms.time[atom] + kAttackBefore; ++onset) {
    if (onset->impulsive && onset->marks(atoms.frequency[atom])) return &*onset;
  }
  return nullptr;
}

float rise_at(const Onset& onset, double hz) {
  const auto above = std::upper_bound(kOnsetBandsHz.begin() + 1, kOnsetBandsHz.end(), hz);
  return onset.rise_db[above - kOnsetBandsHz.begin() - 1];
}

double Roles::Tones::mended(double hz, double power, double seconds) const {
  // Half the width of a tone through the window, and how far it may move meanwhile.
  constexpr double kLobeBins = 1.2, kWander = 0.008;
  constexpr double kLoudestError = 0.25;  // what a partial leaves lies at least 6 dB under it
  const double width = kLobeBins / seconds + kWander * hz;
  double most = 0;
  for (auto tone = std::ranges::lower_bound(powers_, std::pair(hz - 2 * width, 0.0));
       tone != powers_.end() && tone->first < hz + 2 * width; ++tone) {
    const double nearness = std::min(2 - std::abs(tone->first - hz) / width, 1.0);
    const double error = kLoudestError * tone->second;
    if (error > 0) most = std::max(most, nearness * error / std::max(error, power));
  }
  return most;
}

Roles::Roles(const Rows& model) : model_(model), partials_(extents_of_partials(model)) {}

Roles::Tones Roles::tones_at(double time) const {
  // An error outlasts the end of its partial, and goes ahead of its start, by half a short window.
  constexpr double kOutlasts = 0.03;
  Tones tones;
  for (const std::size_t p : partials_.overlapping(time - kOutlasts, time + kOutlasts)) {
    const auto [start, end] = extent_of(model_, RowKind::kPartial, p);
    Tone loudest;
    for (const double lag : {0.0, -kOutlasts, kOutlasts}) {
      const Tone tone = tone_at(model_.partials, p, std::clamp(time + lag, start, end));
      loudest = {lag == 0 ? tone.hz : loudest.hz, std::max(loudest.power, tone.power)};
    }
    tones.powers_.emplace_back(loudest.hz, loudest.power / model_.channels);
  }
  std::ranges::sort(tones.powers_);
  return tones;
}

Role Roles::of_atom(std::size_t atom) const {
  constexpr double kShortestTone = 0.02;  // s; a shorter atom covers several harmonics
  const Atoms& atoms = model_.atoms;
  const double power = dsp::square(row_amplitude(atoms.amplitude, atom, model_.channels));
  if (atoms.duration[atom] >= kShortestTone &&
      2 * tones_at(atoms.time[atom]).mended(atoms.frequency[atom], power, atoms.duration[atom]) > 1)
    return Role::kFittingError;
  return attack_under(model_, atom) != nullptr ? Role::kAttack : Role::kNoise;
}

double Roles::struck(double time) const {
  constexpr double kFadeSeconds = 0.02;  // it holds for as long, and then fades
  double share = 0;
  auto onset = std::ranges::lower_bound(model_.onsets, time - 2 * kFadeSeconds, {}, &Onset::time);
  for (; onset != model_.onsets.end() && onset->time < time + 2 * kAttackBefore; ++onset) {
    const double age = time - onset->time;
    if (onset->impulsive)
      share = std::max(share, std::min({2 + age / kAttackBefore, 1.0, 2 - age / kFadeSeconds}));
  }
  return share;
}

}  // namespace partita
