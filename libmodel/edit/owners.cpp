#include "libmodel/edit/owners.hpp"

#include <algorithm>
#include <map>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/filtering.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/notes/finding.hpp"

namespace partita::edit {
namespace {

constexpr double kSkirtShare =
    0.25;  // of a partial's power: what it leaves lies at least 6 dB under it
constexpr double kFoldedShare = 2;  // a tone in the residual claims all of itself, with a margin
/// A tone also claims what it was a moment ago, which still echoes, and what it is about to be.
constexpr std::pair<double, double> kLagsAndWeights[] = {
    {-0.03, 0.5}, {0, 1}, {0.04, 0.3}, {0.12, 0.03}};

// An attack opens just ahead of its onset, and holds the first 20 ms. By 40 ms it has faded.
constexpr double kOpenSeconds = 0.002;
constexpr double kAttackHold = 0.02;
constexpr double kAttackFade = 0.02;
constexpr double kSameStart = 0.05;  // s between a note's start and its attack
constexpr double kAtomBody =
    0.25;  // of its length, ahead of its centre: where an atom has half of its peak
constexpr double kShortestTone = 0.02;  // s; a shorter atom covers several harmonics
constexpr double kStruckRiseDb =
    10;  // a longer one is part of an attack where its band rises so much

/// Calls `work(time, n)` with the n whose times round to one step, so that they share a scene.
void by_moment(std::span<const double> times,
               const std::function<void(double, std::span<const std::size_t>)>& work) {
  std::map<double, std::vector<std::size_t>> steps;
  for (std::size_t n = 0; n < times.size(); ++n)
    steps[std::round(times[n] / notes::kStep) * notes::kStep].push_back(n);
  const std::vector<std::pair<double, std::vector<std::size_t>>> moments(steps.begin(),
                                                                         steps.end());
  dsp::parallel_for(moments.size(),
                    [&](std::size_t n) { work(moments[n].first, moments[n].second); });
}

}  // namespace

Owners::Owners(const Model& model)
    : model_(model),
      tones_(model),
      courses_(notes::voice_courses(model, tones_)),
      notes_(notes::notes_of(model, tones_, courses_)),
      finder_(model, notes_) {
  for (const Onset& onset : model.onsets) {
    if (onset.impulsive) strikes_.push_back(onset);
  }
}

Owner Owners::owner_of(const notes::Sounding& tone, double time) const {
  const std::int32_t note = finder_.at(tone.voice, time);
  return note == kNone ? Owner{} : Owner{note, tone.voice, tone.harmonic};
}

std::vector<Scene::Line> Owners::lines_at(double time) const {
  std::vector<Scene::Line> lines;
  for (const auto& [lag, weight] : kLagsAndWeights) {
    for (const notes::Sounding& tone : tones_.all(time - lag)) {
      lines.push_back({tone.hz,
                       tone.power * weight * (tone.in_residual ? kFoldedShare : kSkirtShare),
                       owner_of(tone, time - lag)});
    }
  }
  return lines;
}

Scene Owners::scene(double time) const { return Scene(lines_at(time)); }

const Onset& Owners::strike_near(double time) const {
  auto strike = std::ranges::lower_bound(strikes_.begin(), strikes_.end() - 1, time - kAttackHold,
                                         {}, &Onset::time);
  if (strike != strikes_.begin() && time - kAttackHold - strike[-1].time < strike->time - time)
    --strike;
  return *strike;
}

bool Owners::is_attack(double time, const Spot& atom) const {
  if (2 * attack_share(time) <= 1) return false;
  const auto& rises = strike_near(time).rise_db;
  const auto band = std::ranges::upper_bound(kOnsetBandsHz, atom.hz) - kOnsetBandsHz.begin() - 1;
  return atom.seconds < kShortestTone || rises[band] > kStruckRiseDb;
}

Scene Owners::attack_scene(double time) const {
  constexpr double kGreed = 1e12;  // on the skirts: only their ratios count
  if (strikes_.empty()) return Scene({});
  const double strike = strike_near(time).time;
  std::vector<Scene::Line> lines = lines_at(strike + kAttackHold);
  std::erase_if(lines, [&](const Scene::Line& line) {
    return line.owner.note == kNone ||
           std::abs(notes_[line.owner.note].start - strike) > kSameStart;
  });
  for (Scene::Line& line : lines) line.power *= kGreed;
  return Scene(std::move(lines));
}

double Owners::attack_share(double time) const {
  double share = 0;
  auto strike =
      std::ranges::lower_bound(strikes_, time - kAttackHold - kAttackFade, {}, &Onset::time);
  for (; strike != strikes_.end() && strike->time < time + 2 * kOpenSeconds && share < 1;
       ++strike) {
    const double age = time - strike->time;
    share = std::max(
        share, std::min({2 + age / kOpenSeconds, 1.0, 1 + (kAttackHold - age) / kAttackFade}));
  }
  return share;
}

std::vector<Owner> Owners::of_partials() const {
  const Partials& partials = model_.partials;
  std::vector<Owner> owners(partials.size());
  std::vector<std::size_t> loose;
  std::vector<double> times;
  for (std::size_t p = 0; p < owners.size(); ++p) {
    const double time = notes::peak_time(partials, p);
    owners[p] = owner_of({.voice = notes::tag_of(partials.voice, p),
                          .harmonic = notes::tag_of(partials.harmonic, p)},
                         time);
    if (owners[p].note != kNone) continue;
    loose.push_back(p);
    times.push_back(time);
  }
  by_moment(times, [&](double time, std::span<const std::size_t> members) {
    std::vector<Scene::Line> lines = lines_at(time);
    std::erase_if(lines, [](const Scene::Line& line) { return line.owner.note == kNone; });
    const Scene around(std::move(lines));
    for (const std::size_t n : members) {
      const Tone tone = tone_at(partials, loose[n], times[n]);
      owners[loose[n]] = around.owner({tone.hz, tone.power / model_.channels, kFilterSeconds});
    }
  });
  return owners;
}

std::vector<Role> Owners::of_atoms() const {
  const Atoms& atoms = model_.atoms;
  std::vector<Role> roles(atoms.size());
  by_moment(atoms.time, [&](double time, std::span<const std::size_t> members) {
    const Scene around = scene(time);
    for (const std::size_t n : members) {
      const Spot spot{atoms.frequency[n],
                      dsp::square(row_amplitude(atoms.amplitude, n, model_.channels)),
                      atoms.duration[n]};
      const double front = atoms.time[n] - kAtomBody * spot.seconds;
      const double struck =
          attack_share(front) > attack_share(atoms.time[n]) ? front : atoms.time[n];
      if (spot.seconds >= kShortestTone && 2 * around.tonal_share(spot) > 1) {
        roles[n] = {&Parts::tonal, around.owner(spot)};
      } else if (is_attack(struck, spot)) {
        roles[n] = {&Parts::attacks, attack_scene(struck).owner(spot)};
      } else {
        roles[n] = {&Parts::noise, around.owner(spot)};
      }
    }
  });
  return roles;
}

std::vector<Owner> Owners::of(const Transient& transient) const {
  const Scene attack = attack_scene(transient.time);
  const bool struck = attack_share(transient.time + kOpenSeconds) > 0;
  std::vector<Owner> owners;
  owners.reserve(transient.frequency.size());
  for (const float hz : transient.frequency)
    owners.push_back(struck ? attack.owner({hz, 0, kAttackHold}) : Owner{});
  return owners;
}

}  // namespace partita::edit
