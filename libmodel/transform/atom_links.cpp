#include "libmodel/transform/atom_links.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::transform {
namespace {

using dsp::square;

constexpr float kUnlinked = -1e30F;
// A Hann window is close to a Gaussian whose deviation is this share of its length.
constexpr float kDeviation = 0.2F;
// Atoms further apart than this many octaves in length, or bins in frequency, hardly correlate.
constexpr int kOctaves = 3;
constexpr float kBins = 1.6F;
// The inner product of two atoms falls by this many nepers for each neper between their lengths.
constexpr float kLengthFall = 0.35F;
// Centres further apart than this share of the two lengths together leave only the tails to
// overlap.
constexpr double kReach = 0.35;
// No pursuit packs atoms this densely; the limit keeps the time linear for any model.
constexpr std::size_t kMostNeighbours = 64;

// Partials are sampled this often, to find those under an atom.
constexpr double kSampleSeconds = 0.012;
constexpr double kMostSamples = 1e7;  // bounds the memory for a model that is long and sparse
constexpr float kPartialBias = 0.3F;  // nepers: the whole window of a partial is under the atom

struct PartialSample {
  float frequency = 0, log_amplitude = 0;
  std::uint32_t index = 0;
};

struct IndexedAtom {
  double time = 0;
  std::int64_t slot = 0;
  float frequency = 0, variance = 0, log_norm = 0, log_duration = 0;
  std::uint32_t index = 0;
};

/// The atoms of one octave of length, by slot of time and then by frequency.
struct LengthOctave {
  float longest = 0;
  std::vector<IndexedAtom> entries;
  std::vector<std::int64_t> slots;
  std::vector<std::size_t> starts;

  [[nodiscard]] std::int64_t slot_at(double time) const {
    return static_cast<std::int64_t>(std::clamp(std::floor(2 * time / longest), -1e18, 1e18));
  }
  void sort() {
    for (IndexedAtom& entry : entries) entry.slot = slot_at(entry.time);
    std::ranges::sort(entries, {},
                      [](const IndexedAtom& e) { return std::tie(e.slot, e.frequency, e.index); });
    for (std::size_t n = 0; n < entries.size(); ++n) {
      if (n > 0 && entries[n].slot == slots.back()) continue;
      slots.push_back(entries[n].slot);
      starts.push_back(n);
    }
    starts.push_back(entries.size());
  }
};

float strength(const IndexedAtom& shorter, const IndexedAtom& longer) {
  const float sum = shorter.variance + longer.variance;
  const auto apart = static_cast<float>(shorter.time - longer.time);
  const float detuning = static_cast<float>(dsp::kTau) * (shorter.frequency - longer.frequency);
  return shorter.log_norm + longer.log_norm -
         kLengthFall * std::abs(longer.log_duration - shorter.log_duration) -
         (square(apart) + square(detuning) * shorter.variance * longer.variance) / (2 * sum);
}

class BestLinks {
 public:
  explicit BestLinks(std::size_t atoms) : links_(2 * atoms, {0, 0, kUnlinked}) {}

  void offer(std::uint32_t from, std::uint32_t to, float strength) {
    AtomLink* best = &links_[2 * from];
    if (strength <= best[1].strength) return;
    best[1] = {from, to, strength};
    if (strength > best[0].strength) std::swap(best[0], best[1]);
  }

  void search(const IndexedAtom& entry, float duration, const LengthOctave& octave,
              std::size_t first_slot, bool same_octave) {
    const std::int64_t last = octave.slot_at(entry.time + kReach * (octave.longest + duration));
    for (std::size_t s = first_slot; s < octave.slots.size() && octave.slots[s] <= last; ++s) {
      const IndexedAtom* end = octave.entries.data() + octave.starts[s + 1];
      const IndexedAtom* other =
          std::ranges::lower_bound(&octave.entries[octave.starts[s]], end,
                                   entry.frequency - kBins / duration, {}, &IndexedAtom::frequency);
      end = other + std::min<std::size_t>(end - other, kMostNeighbours);
      for (; other != end && other->frequency < entry.frequency + kBins / duration; ++other) {
        if (same_octave && other <= &entry) continue;
        const float value = strength(entry, *other);
        offer(entry.index, other->index, value);
        offer(other->index, entry.index, value);
      }
    }
  }

  [[nodiscard]] std::vector<AtomLink> take() {
    std::erase_if(links_, [](const AtomLink& link) { return link.strength == kUnlinked; });
    return std::move(links_);
  }

 private:
  std::vector<AtomLink> links_;
};

/// Offers the links from the earlier or the later half of each shelf to atoms as long or longer.
void link_half(const std::map<int, LengthOctave>& octaves, std::size_t half, BestLinks& best) {
  for (auto own = octaves.begin(); own != octaves.end(); ++own) {
    const std::span all(own->second.entries);
    const auto entries = half == 0 ? all.first(all.size() / 2) : all.subspan(all.size() / 2);
    for (auto other = own; other != octaves.end() && other->first <= own->first + kOctaves;
         ++other) {
      const LengthOctave& octave = other->second;
      std::size_t slot = 0;
      for (const IndexedAtom& entry : entries) {
        const float duration = std::sqrt(entry.variance) / kDeviation;
        const std::int64_t first =
            other == own ? entry.slot
                         : octave.slot_at(entry.time - kReach * (octave.longest + duration));
        while (slot > 0 && octave.slots[slot - 1] >= first) --slot;
        while (slot < octave.slots.size() && octave.slots[slot] < first) ++slot;
        best.search(entry, duration, octave, slot, other == own);
      }
    }
  }
}

}  // namespace

std::vector<float> log_norms(const Atoms& atoms) {
  std::vector<float> norms(atoms.size());
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const std::size_t channels = atoms.amplitude.size() / atoms.size();
    double power = 0;
    for (std::size_t c = 0; c < channels; ++c)
      power += square<double>(atoms.amplitude[i * channels + c]);
    norms[i] = 0.5 * std::log(power * atoms.duration[i] + 1e-60);
  }
  return norms;
}

std::vector<AtomLink> strongest_links(const Atoms& atoms) {
  const std::vector<float> norms = log_norms(atoms);
  std::map<int, LengthOctave> octaves;
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const float duration = std::max(atoms.duration[i], 1e-9F);
    LengthOctave& octave = octaves[std::ilogb(duration)];
    octave.longest = std::max(octave.longest, duration);
    octave.entries.push_back({atoms.time[i], 0, atoms.frequency[i], square(kDeviation * duration),
                              norms[i], std::log(duration), static_cast<std::uint32_t>(i)});
  }
  dsp::parallel_for(octaves.size(),
                    [&](std::size_t n) { std::next(octaves.begin(), n)->second.sort(); });

  std::array<BestLinks, 2> halves{BestLinks(atoms.size()), BestLinks(atoms.size())};
  dsp::parallel_for(halves.size(),
                    [&](std::size_t half) { link_half(octaves, half, halves[half]); });
  for (const AtomLink& link : halves[1].take())
    halves[0].offer(link.first, link.second, link.strength);
  return halves[0].take();
}

std::vector<AtomLink> links_to_partials(const Atoms& atoms, const Partials& partials,
                                        std::span<const std::size_t> chosen) {
  if (atoms.empty() || chosen.empty()) return {};
  const auto [earliest, latest] = std::ranges::minmax(atoms.time);
  const double step =
      std::max(kSampleSeconds, (latest - earliest) / std::min<double>(kMostSamples, atoms.size()));
  const auto slot_after = [start = earliest, span = latest - earliest, step](double time) {
    return static_cast<std::size_t>(
        std::ceil(std::clamp((time - start) / step, 0.0, span / step + 1)));
  };
  std::vector<std::vector<PartialSample>> slots(slot_after(latest + step) + 1);
  const Knots& knots = partials.knots;
  for (std::uint32_t p = 0; p < chosen.size(); ++p) {
    for (std::size_t k = partials.offsets[chosen[p]]; k + 1 < partials.offsets[chosen[p] + 1];
         ++k) {
      const std::size_t end = slot_after(knots.time[k + 1]);
      for (std::size_t slot = slot_after(knots.time[k]); slot < end; ++slot) {
        const auto share = static_cast<float>((earliest + slot * step - knots.time[k]) /
                                              (knots.time[k + 1] - knots.time[k]));
        const auto power =
            static_cast<float>(std::lerp(knot_power(knots, k), knot_power(knots, k + 1), share));
        slots[slot].push_back({std::lerp(knots.frequency[k], knots.frequency[k + 1], share),
                               0.5F * std::log(std::max(power, 1e-30F)), p});
      }
    }
  }
  for (auto& slot : slots) std::ranges::sort(slot, {}, &PartialSample::frequency);

  const std::vector<float> norms = log_norms(atoms);
  std::vector<AtomLink> links;
  for (std::uint32_t i = 0; i < atoms.size(); ++i) {
    const auto& slot = slots[slot_after(atoms.time[i] - step / 2)];
    const float reach = kBins / atoms.duration[i];
    AtomLink best{i, 0, kUnlinked};
    auto sample =
        std::ranges::lower_bound(slot, atoms.frequency[i] - reach, {}, &PartialSample::frequency);
    for (; sample != slot.end() && sample->frequency < atoms.frequency[i] + reach; ++sample) {
      const float detuning =
          static_cast<float>(dsp::kTau) * (sample->frequency - atoms.frequency[i]);
      const float value =
          sample->log_amplitude - square(detuning * kDeviation * atoms.duration[i]) / 2;
      if (value > best.strength) best = {i, sample->index, value};
    }
    if (best.strength == kUnlinked) continue;
    best.strength += norms[i] + 0.5F * std::log(atoms.duration[i]) + kPartialBias;
    links.push_back(best);
  }
  return links;
}

}  // namespace partita::transform
