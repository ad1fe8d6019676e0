#include "libmodel/papers/derrien/atom_scaling.hpp"

#include <algorithm>
#include <map>

#include "libmodel/papers/derrien/dictionary.hpp"

namespace partita::vocoder {
namespace {

constexpr double kHopSeconds = 1.0 * derrien::kHop / derrien::kRate;
// The paper's detector places a transient within half of its window of 512 samples.
constexpr double kOnTransient = 256 / 44100.0;  // s
// An atom is part of a tone within this many of its bins: its window's main and first side lobe.
constexpr double kLobeBins = 3;

/// What an atom hands on to later ones.
struct Link {
  std::size_t atom = 0;
  double energy = 0;
  double hz = 0;            ///< of the tone that it is part of
  double phase_offset = 0;  ///< the phase that the stretch adds
};

class AtomScaler {
 public:
  AtomScaler(const Atoms& atoms, int rate, const TimeMap& map,
             std::span<const onsets::SubbandEvent> events, bool coherent)
      : old_(atoms),
        new_(atoms),
        channels_(atoms.amplitude.size() / atoms.size()),
        rate_(rate),
        map_(map),
        events_(events),
        coherent_(coherent) {}

  /// Takes the atoms in order of time, and then of falling energy.
  Atoms run() {
    for (std::size_t i = 0; i < old_.size();) {
      std::vector<Link> together;
      for (const double time = old_.time[i]; i < old_.size() && old_.time[i] == time; ++i)
        together.push_back({i, energy(i), old_.frequency[i], 0});
      std::ranges::stable_sort(together, std::greater{}, &Link::energy);
      std::erase_if(recent_, [&](const Link& link) {
        return old_.time[together[0].atom] - old_.time[link.atom] > 1.5 * kHopSeconds;
      });
      for (Link& link : together) scale(link);
    }
    return std::move(new_);
  }

 private:
  [[nodiscard]] double energy(std::size_t i) const {
    double sum = 0;
    for (std::size_t c = 0; c < channels_; ++c)
      sum += dsp::square<double>(old_.amplitude[i * channels_ + c]);
    return sum * old_.duration[i];
  }

  [[nodiscard]] const onsets::SubbandEvent* transient_under(std::size_t i) const {
    const auto event = std::ranges::lower_bound(events_, old_.time[i] - kOnTransient, {},
                                                &onsets::SubbandEvent::time);
    const bool under = event != events_.end() && event->time <= old_.time[i] + kOnTransient &&
                       event->marks(old_.frequency[i]);
    return under ? &*event : nullptr;
  }

  /// Eq. 14: the frequency at which the phase runs from atom j to atom i, in all channels.
  [[nodiscard]] double frequency_between(std::size_t j, std::size_t i) const {
    std::complex<double> sum;
    for (std::size_t c = 0, a = j * channels_, b = i * channels_; c < channels_; ++c, ++a, ++b) {
      sum += std::polar(1.0 * old_.amplitude[a] * old_.amplitude[b],
                        1.0 * old_.phase[b] - old_.phase[a]);
    }
    const double per_hz = dsp::kTau * (old_.time[i] - old_.time[j]);
    return old_.frequency[i] + dsp::wrap(std::arg(sum) - per_hz * old_.frequency[i]) / per_hz;
  }

  /// Eq. 15: the phase offset of `from`, and that of a tone at `hz` over the time that was added
  /// since.
  void follow(Link& link, const Link& from, double hz) const {
    const std::size_t i = link.atom, j = from.atom;
    const double added = (new_.time[i] - new_.time[j]) - (old_.time[i] - old_.time[j]);
    link.hz = hz;
    link.phase_offset = dsp::wrap(from.phase_offset + dsp::kTau * hz * added);
  }

  /// The strongest recent atom whose tone this weaker one is part of, if there is one.
  [[nodiscard]] const Link* leader_of(const Link& link) const {
    const std::size_t i = link.atom;
    const Link* leader = nullptr;
    for (const Link& other : recent_) {
      const std::size_t j = other.atom;
      if (other.energy <= (leader != nullptr ? leader : &link)->energy ||
          std::abs(other.hz - old_.frequency[i]) * old_.duration[i] > kLobeBins ||
          (old_.frequency[j] == old_.frequency[i] && old_.duration[j] == old_.duration[i])) {
        continue;
      }
      leader = &other;
    }
    return leader;
  }

  /// An atom δ Hz off its tone adds to it in proportion to its window's response at δ. The response
  /// narrows as the window grows, so δ must shrink with it.
  void retune(const Link& link) {
    const std::size_t i = link.atom;
    const double off = old_.frequency[i] - link.hz;
    const double hz = link.hz + off * old_.duration[i] / new_.duration[i];
    if (std::abs(off) * old_.duration[i] <= kLobeBins && hz > 0 && hz < rate_ / 2.0)
      new_.frequency[i] = static_cast<float>(hz);
  }

  void scale(Link& link) {
    const std::size_t i = link.atom;
    const double time = old_.time[i], half = old_.duration[i] / 2.0;
    const onsets::SubbandEvent* transient = transient_under(i);
    if (transient != nullptr) {
      new_.time[i] = map_.to_target(transient->time) + (time - transient->time);
    } else {
      const double start = map_.to_target(time - half), end = map_.to_target(time + half);
      new_.time[i] = (start + end) / 2;
      new_.duration[i] = static_cast<float>(end - start);
    }

    const auto [chain, fresh] = chains_.try_emplace({old_.duration[i], old_.frequency[i]}, link);
    const Link& last = chain->second;
    const bool overlaps = !fresh && time - old_.time[last.atom] < 2 * half - kHopSeconds / 2;
    if (overlaps) follow(link, last, frequency_between(last.atom, i));
    if (coherent_) {
      if (const Link* leader = leader_of(link)) follow(link, *leader, leader->hz);
      retune(link);
    }
    for (std::size_t at = i * channels_; at < (i + 1) * channels_; ++at)
      new_.phase[at] = static_cast<float>(dsp::wrap(old_.phase[at] + link.phase_offset));
    chain->second = link;
    recent_.push_back(link);
  }

  const Atoms& old_;
  Atoms new_;
  std::size_t channels_;
  int rate_;
  const TimeMap& map_;
  std::span<const onsets::SubbandEvent> events_;
  bool coherent_;
  std::map<std::pair<float, float>, Link> chains_;  // the latest atom of each scale and frequency
  std::vector<Link> recent_;                        // those of this hop and the one before
};

}  // namespace

Atoms scale_atoms(const Atoms& atoms, int rate, const TimeMap& map,
                  std::span<const onsets::SubbandEvent> events, bool coherent) {
  return atoms.empty() ? atoms : AtomScaler(atoms, rate, map, events, coherent).run();
}

}  // namespace partita::vocoder
