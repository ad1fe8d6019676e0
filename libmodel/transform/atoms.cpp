// The atoms layer under a warp. Every channel of an atom gets the same phase offset.
#include "libmodel/transform/atoms.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/transform/atom_links.hpp"
#include "libmodel/transform/dissolving.hpp"

namespace partita::transform {
namespace {

using dsp::kTau;
using dsp::square;

// A longer atom at 0 Hz is part of a DC offset, which takes no notice of attacks.
constexpr double kLongestThump = 0.06;
// An atom is a partial's fitting error if it is weaker, and this many of its own bins away at most.
constexpr double kFittingErrorBins = 1.2;
constexpr double kShortestFittingError = 0.02;  // s; a shorter atom covers several harmonics
constexpr double kUnresolvedHz = 20;  // atoms this close are heard as one tone that wavers
constexpr double kMostPieces = 32;    // of one atom, which bounds the size of a very long stretch

/// A partial before and after the warp.
struct LeadingPartial {
  const Partials* partials = nullptr;  ///< after it
  std::size_t from = 0, to = 0;
};

/// Union-find over atoms, which keeps each one's phase offset relative to the root of its set.
class PhaseOffsetForest {
 public:
  /// The extra node `ground()` has an offset of zero.
  explicit PhaseOffsetForest(std::size_t size) : parent_(size + 1), offset_(size + 1) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }
  [[nodiscard]] std::uint32_t ground() const { return parent_.size() - 1; }

  /// Sets the offset of `second` to that of `first` plus `difference()`, unless they are in one set
  /// already.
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
  explicit AtomWarp(const WarpContext& context)
      : context_(context),
        old_(context.model.atoms),
        channels_(context.model.channels),
        new_(old_),
        carriers_(old_.frequency),
        leaders_(old_.size()) {
    for (std::size_t i = 0; i < old_.size(); ++i) {
      new_.frequency[i] = old_.frequency[i] * context.warp.pitch.at(old_.time[i]);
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
    new_.time[i] = old_.time[i] + (context_.warp.time.to_target(onset.time) - onset.time);
  }

  /// The phase offset that gives atom i, at `target`, the phase that it had at `source`.
  [[nodiscard]] double holding(std::size_t i, double source, double target) const {
    const double pitch = context_.warp.pitch.at(old_.time[i]);
    return kTau * carriers_[i] * (source - old_.time[i] - pitch * (target - new_.time[i]));
  }

  /// Derrien's eq. 14-15 for two atoms of one frequency: the offset of j minus that of i.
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

  /// The offset of j minus that of i which keeps their phase difference where they overlap most.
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

  /// The phase offset that keeps atom i in step with a partial.
  [[nodiscard]] double following(std::size_t i, const LeadingPartial& leader) const {
    return offset_of(leader, old_.time[i], new_.time[i]);
  }

  /// Makes atom i part of a partial, if it is its fitting error. Returns whether it is.
  bool attach(std::size_t i, const LeadingPartial& leader) {
    const Tone tone = tone_at(context_.model.partials, leader.from, old_.time[i]);
    const double power = channels_ * square(row_amplitude(old_.amplitude, i, channels_));
    if (std::abs(tone.hz - old_.frequency[i]) * old_.duration[i] > kFittingErrorBins ||
        tone.power < power || old_.duration[i] < kShortestFittingError) {
      return false;
    }
    leaders_[i] = leader;
    draw_to(i, static_cast<float>(tone.hz));
    return true;
  }

  /// Makes atom i part of the tone that atom `stronger` is part of, if it lies that near.
  void join(std::size_t i, std::size_t stronger) {
    const float hz = carriers_[stronger];
    if (leaders_[i].partials == nullptr && hz > 0 &&
        std::abs(hz - old_.frequency[i]) < kUnresolvedHz + kFittingErrorBins / old_.duration[i])
      draw_to(i, hz);
  }

  /// Applies the phase offsets and the formants, and drops what has passed the Nyquist frequency.
  [[nodiscard]] Atoms finish(PhaseOffsetForest& offsets, std::span<const std::size_t> chosen,
                             std::span<std::optional<float>> phase_offsets) {
    Atoms kept;
    std::size_t first = 0, last = 0;  // a run of atoms that are still to be copied
    for (const std::size_t i : chosen) {
      const double rotation = old_.frequency[i] == 0 ? 0 : offsets.rotation(i);
      phase_offsets[i] = static_cast<float>(rotation);
      const double gain = context_.formant_gain(old_.time[i], old_.frequency[i]);
      for (std::size_t at = i * channels_; at < (i + 1) * channels_; ++at) {
        new_.amplitude[at] *= gain;
        if (rotation != 0) new_.phase[at] = dsp::wrap(old_.phase[at] + rotation);
      }
      const bool audible = 2.0 * new_.frequency[i] < context_.model.rate;
      const bool cut =
          long_stretch_share(new_.duration[i] / old_.duration[i]) > 0 && !is_offset(old_, i);
      if (i != last || !audible || cut) {
        kept.append(new_, first, last);
        first = audible && !cut ? i : i + 1;
      }
      last = i + 1;
      if (audible && cut) append_pieces(i, kept);
    }
    kept.append(new_, first, last);
    return kept;
  }

 private:
  [[nodiscard]] double offset_of(const LeadingPartial& leader, double source, double target) const {
    return phase_offset_between({context_.model.partials, leader.from, source},
                                {*leader.partials, leader.to, target});
  }

  void draw_to(std::size_t i, float carrier) {
    carriers_[i] = carrier;
    new_.frequency[i] = drawn_hz(i, old_.time[i], new_.duration[i] / old_.duration[i]);
  }

  /// The frequency at which atom i beats against its carrier `slowing` times as slowly as it did. A
  /// beat is at most doubled, and against a partial never sped up: a clear tone would turn rough.
  [[nodiscard]] double drawn_hz(std::size_t i, double source, double slowing) const {
    const bool led = leaders_[i].partials != nullptr;
    const double hz =
        led ? tone_at(context_.model.partials, leaders_[i].from, source).hz : carriers_[i];
    return std::abs(hz * context_.warp.pitch.at(source) +
                    (old_.frequency[i] - hz) / std::max(slowing, led ? 1 : 0.5));
  }

  /// One long window could follow neither a freeze nor its partial's glide. A chain of them can.
  void append_pieces(std::size_t i, Atoms& to) const {
    const TimeMap& map = context_.attack_map;
    const bool led = leaders_[i].partials != nullptr;
    const double count =
        std::min(std::ceil(new_.duration[i] / old_.duration[i]) + 1.0, kMostPieces);
    const double hop = new_.duration[i] / count;
    for (int n = 1; n < count; ++n) {
      const double target = new_.time[i] + (n - count / 2) * hop;
      const double source = map.to_source(target);
      const double age = source - old_.time[i];
      const double height = square(std::cos(dsp::kPi * age / old_.duration[i]));
      to.append(new_, i, i + 1);
      to.time.back() = target;
      to.duration.back() = 2 * hop;
      to.frequency.back() = drawn_hz(
          i, source, 2 * hop / (map.to_source(target + hop) - map.to_source(target - hop)));
      const double turn =
          kTau * old_.frequency[i] * age +
          (led ? offset_of(leaders_[i], source, target) : -holding(i, source, target));
      for (std::size_t c = 0, at = to.phase.size() - channels_; c < channels_; ++c, ++at) {
        to.amplitude[at] *= height;
        to.phase[at] = dsp::wrap((led ? old_ : new_).phase[i * channels_ + c] + turn);
      }
    }
  }

  const WarpContext& context_;
  const Atoms& old_;
  std::size_t channels_;
  Atoms new_;
  // The frequency of the tone that each atom is part of. Atoms with one carrier add up to their old
  // envelope, slowed.
  std::vector<float> carriers_;
  std::vector<LeadingPartial> leaders_;  // where that tone is a partial
};

/// Links among atoms and to partials, the strongest first. Partial p is node `first_partial + p`.
std::vector<AtomLink> ranked_links(const WarpContext& context, std::span<const std::size_t> origins,
                                   std::uint32_t first_partial) {
  const Rows& model = context.model;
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

/// Each atom that is not `fixed` joins the stronger one that it overlaps most.
void share_carriers(const Atoms& atoms, std::span<const AtomLink> links,
                    const std::vector<bool>& fixed, AtomWarp& warp) {
  const std::vector<float> norms = log_norms(atoms);
  std::vector<std::uint32_t> parents(atoms.size());
  std::iota(parents.begin(), parents.end(), 0);
  for (const AtomLink& link : links) {
    if (link.second >= atoms.size() || norms[link.first] == norms[link.second]) continue;
    const auto [weak, strong] =
        std::ranges::minmax(link.first, link.second, {}, [&](std::uint32_t i) { return norms[i]; });
    if (parents[weak] == weak && !fixed[weak] && atoms.frequency[weak] > 0) parents[weak] = strong;
  }
  std::vector<std::uint32_t> waiting;  // for their parents' carriers
  for (std::uint32_t first = 0; first < atoms.size(); ++first) {
    for (std::uint32_t i = first; parents[i] != i; i = parents[i]) waiting.push_back(i);
    for (; !waiting.empty(); waiting.pop_back())
      warp.join(waiting.back(), std::exchange(parents[waiting.back()], waiting.back()));
  }
}

}  // namespace

bool is_offset(const Atoms& atoms, std::size_t index) {
  return atoms.frequency[index] == 0 && atoms.duration[index] > kLongestThump;
}

Atoms warp_atoms(const WarpContext& context, const Partials& partials,
                 std::span<const std::size_t> origins, std::span<const std::size_t> chosen,
                 std::span<std::optional<float>> phase_offsets) {
  const Atoms& atoms = context.model.atoms;
  AtomWarp warp(context);
  PhaseOffsetForest offsets(atoms.size());
  const std::uint32_t ground = offsets.ground();
  std::vector<bool> fixed(atoms.size());
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    if (const std::optional<float> turn = phase_offsets[i])
      offsets.relate(ground, i, [&] { return *turn; });
    if (is_offset(atoms, i)) {
      warp.scale(i, context.warp.time);
      continue;
    }
    const Onset* onset = attack_under(context.model, i);
    if (onset == nullptr) {
      warp.scale(i, context.attack_map);
      continue;
    }
    warp.move_with(i, *onset);
    fixed[i] = true;
    offsets.relate(ground, i, [&] {
      return warp.holding(i, onset->time, context.warp.time.to_target(onset->time));
    });
  }
  const std::vector<AtomLink> links = ranked_links(context, origins, ground);
  const auto leader_of = [&](const AtomLink& link) {
    return LeadingPartial{&partials, origins[link.second - ground], link.second - ground};
  };
  const auto follow = [&](const AtomLink& link) {
    offsets.relate(ground, link.first, [&] { return warp.following(link.first, leader_of(link)); });
  };
  for (const AtomLink& link : links) {
    if (link.second >= ground && !fixed[link.first] && atoms.frequency[link.first] > 0 &&
        warp.attach(link.first, leader_of(link))) {
      follow(link);
    }
  }
  share_carriers(atoms, links, fixed, warp);
  // The strongest of the other links are kept exactly, as far as they form no loop.
  for (const AtomLink& link : links) {
    if (atoms.frequency[link.first] == 0) continue;
    if (link.second >= ground) {
      follow(link);
    } else if (atoms.frequency[link.second] > 0) {
      offsets.relate(link.first, link.second,
                     [&] { return warp.meeting(link.first, link.second); });
    }
  }
  return warp.finish(offsets, chosen, phase_offsets);
}

}  // namespace partita::transform
