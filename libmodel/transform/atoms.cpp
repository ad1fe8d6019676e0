// The atoms layer under a warp. Every channel of an atom gets the same rotation of phase.
#include "libmodel/transform/atoms.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/transform/atom_links.hpp"

namespace partita::transform {
namespace {

using dsp::kTau;
using dsp::square;

// An attack begins this long before its onset, by the length of the shortest atom.
constexpr double kAttackBefore = 0.003;
// The attack must lie this near an atom's centre, as a share of its length, to fix its phase.
constexpr double kBody = 0.35;
// A longer atom at 0 Hz is part of a DC offset, which takes no notice of attacks.
constexpr double kLongestThump = 0.06;
// Derrien's detector places an onset within half of its 512-sample window.
constexpr double kOnOnset = 256 / 44100.0;

/// The first onset from `from` to `to` that marks `hz`, or null.
const Onset* onset_within(const Model& model, double from, double to, double hz, bool impulsive) {
  auto onset = std::ranges::lower_bound(model.onsets, from, {}, &Onset::time);
  for (; onset != model.onsets.end() && onset->time <= to; ++onset) {
    if ((onset->impulsive || !impulsive) && onset->marks(hz)) return &*onset;
  }
  return nullptr;
}

/// Rotations that are known relative to one another, in sets that can be joined.
class RotationForest {
 public:
  /// The extra node `ground()` has no rotation.
  explicit RotationForest(std::size_t size) : parent_(size + 1), offset_(size + 1) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }
  [[nodiscard]] std::uint32_t ground() const { return parent_.size() - 1; }

  /// Makes `second` turn `difference()` further than `first`, unless they are related already.
  template <class Difference>
  void relate(std::uint32_t first, std::uint32_t second, Difference difference) {
    const auto [a, to_first] = root(first);
    const auto [b, to_second] = root(second);
    if (a == b) return;
    const double offset = dsp::wrap(to_first + difference() - to_second);
    parent_[std::min(a, b)] = std::max(a, b);
    offset_[std::min(a, b)] = static_cast<float>(b < a ? offset : -offset);
  }
  [[nodiscard]] double rotation(std::uint32_t node) { return root(node).second; }

 private:
  std::pair<std::uint32_t, double> root(std::uint32_t node) {
    double sum = 0;
    for (; parent_[node] != node; node = parent_[node]) {
      offset_[node] = static_cast<float>(dsp::wrap(offset_[node] + offset_[parent_[node]]));
      parent_[node] = parent_[parent_[node]];
      sum += offset_[node];
    }
    return {node, sum};
  }

  std::vector<std::uint32_t> parent_;
  std::vector<float> offset_;
};

class AtomWarp {
 public:
  explicit AtomWarp(const Change& change)
      : change_(change), old_(change.model.atoms), channels_(change.model.channels), new_(old_) {
    for (std::size_t i = 0; i < old_.size(); ++i) {
      new_.frequency[i] = old_.frequency[i] * change.warp.pitch.at(old_.time[i]);
    }
  }

  /// Both ends follow `map`, so the atom stays on its side of every onset.
  void scale(std::size_t i, const TimeMap& map) {
    const double start = map.to_target(old_.time[i] - old_.duration[i] / 2.0);
    const double end = map.to_target(old_.time[i] + old_.duration[i] / 2.0);
    if (map.is_identity()) return;
    new_.time[i] = (start + end) / 2;
    new_.duration[i] = std::max(end - start, 1e-9);
  }

  void move_with(std::size_t i, const Onset& onset) {
    new_.time[i] = old_.time[i] + (change_.warp.time.to_target(onset.time) - onset.time);
  }

  /// The rotation that gives atom i, at `target`, the phase that it had at `source`.
  [[nodiscard]] double holding(std::size_t i, double source, double target) const {
    return kTau * (old_.frequency[i] * (source - old_.time[i]) -
                   new_.frequency[i] * (target - new_.time[i]));
  }

  /// Eq. 14-15 for two atoms of one frequency: how much further j must turn than i.
  [[nodiscard]] double propagation(std::size_t i, std::size_t j) const {
    const double before = kTau * old_.frequency[j] * (old_.time[j] - old_.time[i]);
    const double after = kTau * new_.frequency[j] * (new_.time[j] - new_.time[i]);
    if (before == 0) return after;
    std::complex<double> sum = 0;
    for (std::size_t c = 0, a = i * channels_, b = j * channels_; c < channels_; ++c, ++a, ++b) {
      sum +=
          std::polar<double>(old_.amplitude[a] * old_.amplitude[b], old_.phase[b] - old_.phase[a]);
    }
    return (after / before - 1) * (before + dsp::wrap(std::arg(sum) - before));
  }

  /// How much further j must turn than i for the two to meet as they did.
  [[nodiscard]] double meeting(std::size_t i, std::size_t j) const {
    if (old_.frequency[i] == old_.frequency[j] && old_.duration[i] == old_.duration[j]) {
      return propagation(i, j);
    }
    const double share = square<double>(old_.duration[i]) /
                         (square<double>(old_.duration[i]) + square<double>(old_.duration[j]));
    const double source = std::lerp(old_.time[i], old_.time[j], share);
    const double target = std::lerp(new_.time[i], new_.time[j], share);
    return holding(j, source, target) - holding(i, source, target);
  }

  /// The rotation that keeps atom i in step with the old partial `from`, now `to` of `partials`.
  [[nodiscard]] double following(std::size_t i, std::size_t from, const Partials& partials,
                                 std::size_t to) const {
    return rotation_between({change_.model.partials, from, old_.time[i]},
                            {partials, to, new_.time[i]});
  }

  /// Applies the rotations and the formants, and drops what has passed the Nyquist frequency.
  [[nodiscard]] Atoms finish(RotationForest& rotations) {
    Atoms kept;
    std::size_t copied = 0;
    for (std::size_t i = 0; i < old_.size(); ++i) {
      const double rotation = old_.frequency[i] == 0 ? 0 : rotations.rotation(i);
      const double gain =
          change_.formant_gain ? change_.formant_gain(old_.time[i], old_.frequency[i]) : 1;
      for (std::size_t at = i * channels_; at < (i + 1) * channels_; ++at) {
        new_.amplitude[at] *= gain;
        if (rotation != 0) new_.phase[at] = dsp::wrap(old_.phase[at] + rotation);
      }
      if (2.0 * new_.frequency[i] < change_.model.rate) continue;
      kept.append(new_, copied, i);
      copied = i + 1;
    }
    if (copied == 0) return std::move(new_);
    kept.append(new_, copied, old_.size());
    return kept;
  }

 private:
  const Change& change_;
  const Atoms& old_;
  std::size_t channels_;
  Atoms new_;
};

/// Links among atoms and to partials, the strongest first. Partial p is node `first_partial + p`.
std::vector<AtomLink> ranked_links(const Change& change, std::span<const std::size_t> origins,
                                   std::uint32_t first_partial) {
  const Model& model = change.model;
  std::vector<AtomLink> links;
  std::vector<AtomLink> to_partials;
  dsp::in_parallel([&] { links = strongest_links(model.atoms); },
                   [&] { to_partials = links_to_partials(model.atoms, model.partials, origins); });
  for (AtomLink& link : to_partials) link.second += first_partial;
  links.insert(links.end(), to_partials.begin(), to_partials.end());
  dsp::parallel_sort(links,
                     [](const AtomLink& a, const AtomLink& b) { return a.strength > b.strength; });
  return links;
}

}  // namespace

Atoms warp_atoms(const Change& change, const Partials& partials,
                 std::span<const std::size_t> origins) {
  const Atoms& atoms = change.model.atoms;
  AtomWarp warp(change);
  RotationForest rotations(atoms.size());
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const double time = atoms.time[i];
    if (atoms.frequency[i] == 0 && atoms.duration[i] > kLongestThump) {
      warp.scale(i, change.warp.time);
      continue;
    }
    const double body = kBody * atoms.duration[i];
    const Onset* onset = onset_within(change.model, time - body - kHoldSeconds,
                                      time + kAttackBefore, atoms.frequency[i], true);
    if (onset != nullptr && time <= onset->time + kHoldSeconds) {
      warp.move_with(i, *onset);
    } else {
      warp.scale(i, change.attack_map);
    }
    if (onset == nullptr) continue;
    rotations.relate(rotations.ground(), i, [&] {
      return warp.holding(i, onset->time, change.warp.time.to_target(onset->time));
    });
  }
  // The strongest links are kept exactly, as far as they form no loop.
  const std::vector<AtomLink> links = ranked_links(change, origins, rotations.ground());
  for (const AtomLink& link : links) {
    if (atoms.frequency[link.first] == 0) continue;
    if (link.second >= rotations.ground()) {
      const std::size_t p = link.second - rotations.ground();
      rotations.relate(rotations.ground(), link.first,
                       [&] { return warp.following(link.first, origins[p], partials, p); });
    } else if (atoms.frequency[link.second] > 0) {
      rotations.relate(link.first, link.second,
                       [&] { return warp.meeting(link.first, link.second); });
    }
  }
  return warp.finish(rotations);
}

Atoms warp_atoms_as_published(const Change& change) {
  const Atoms& atoms = change.model.atoms;
  AtomWarp warp(change);
  RotationForest rotations(atoms.size());
  const std::vector<float> norms = log_norms(atoms);
  std::vector<std::uint32_t> order(atoms.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](std::size_t i) { return std::pair(atoms.time[i], -norms[i]); });
  std::map<float, std::uint32_t> latest;  // by frequency
  for (const std::uint32_t i : order) {
    const double time = atoms.time[i];
    const Onset* onset =
        onset_within(change.model, time - kOnOnset, time + kOnOnset, atoms.frequency[i], false);
    if (onset != nullptr) {
      warp.move_with(i, *onset);
    } else {
      warp.scale(i, change.warp.time);
    }
    const std::uint32_t previous = latest.try_emplace(atoms.frequency[i], i).first->second;
    if (onset == nullptr && previous != i &&
        2 * (time - atoms.time[previous]) < atoms.duration[i] + atoms.duration[previous]) {
      rotations.relate(previous, i, [&] { return warp.propagation(previous, i); });
    } else {
      rotations.relate(rotations.ground(), i, [] { return 0.0; });
    }
    latest[atoms.frequency[i]] = i;
  }
  return warp.finish(rotations);
}

}  // namespace partita::transform
