#include "libmodel/transform/atom_links.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "libmodel/dsp/math.hpp"

namespace partita::transform {
namespace {

using dsp::square;

constexpr float kNone = -1e30F;
// A Hann window is close to a Gaussian whose deviation is this share of its length.
constexpr float kDeviation = 0.2F;
// Atoms further apart than this many octaves in length, or bins in frequency, hardly correlate.
constexpr int kOctaves = 3;
constexpr float kBins = 1.6F;
// No pursuit packs atoms this densely; the limit keeps the time linear for any model.
constexpr std::size_t kMostNeighbours = 64;

struct Entry {
  double time = 0;
  std::int64_t slot = 0;
  float frequency = 0, variance = 0, log_norm = 0, log_duration = 0;
  std::uint32_t index = 0;
};

/// The atoms of one octave of length, by slot of time and then by frequency.
struct Shelf {
  float longest = 0;
  std::vector<Entry> entries;
  std::vector<std::int64_t> slots;
  std::vector<std::size_t> starts;

  [[nodiscard]] std::int64_t slot_at(double time) const {
    return static_cast<std::int64_t>(std::clamp(std::floor(2 * time / longest), -1e18, 1e18));
  }
  void sort() {
    for (Entry& entry : entries) entry.slot = slot_at(entry.time);
    std::ranges::sort(entries, {},
                      [](const Entry& e) { return std::tie(e.slot, e.frequency, e.index); });
    for (std::size_t n = 0; n < entries.size(); ++n) {
      if (n > 0 && entries[n].slot == slots.back()) continue;
      slots.push_back(entries[n].slot);
      starts.push_back(n);
    }
    starts.push_back(entries.size());
  }
};

float strength(const Entry& shorter, const Entry& longer) {
  const float sum = shorter.variance + longer.variance;
  const auto apart = static_cast<float>(shorter.time - longer.time);
  const float detuning = static_cast<float>(dsp::kTau) * (shorter.frequency - longer.frequency);
  return shorter.log_norm + longer.log_norm -
         0.35F * std::abs(longer.log_duration - shorter.log_duration) -
         (square(apart) + square(detuning) * shorter.variance * longer.variance) / (2 * sum);
}

class BestLinks {
 public:
  explicit BestLinks(std::size_t atoms) : links_(2 * atoms, {0, 0, kNone}) {}

  void offer(std::uint32_t from, std::uint32_t to, float strength) {
    AtomLink* best = &links_[2 * from];
    if (strength <= best[1].strength) return;
    best[1] = {from, to, strength};
    if (strength > best[0].strength) std::swap(best[0], best[1]);
  }

  void search(const Entry& entry, float duration, const Shelf& shelf, std::size_t first_slot,
              bool same_shelf) {
    const std::int64_t last = shelf.slot_at(entry.time + 0.35 * (shelf.longest + duration));
    for (std::size_t s = first_slot; s < shelf.slots.size() && shelf.slots[s] <= last; ++s) {
      const Entry* end = shelf.entries.data() + shelf.starts[s + 1];
      const Entry* other =
          std::ranges::lower_bound(&shelf.entries[shelf.starts[s]], end,
                                   entry.frequency - kBins / duration, {}, &Entry::frequency);
      end = other + std::min<std::size_t>(end - other, kMostNeighbours);
      for (; other != end && other->frequency < entry.frequency + kBins / duration; ++other) {
        if (same_shelf && other <= &entry) continue;
        const float value = strength(entry, *other);
        offer(entry.index, other->index, value);
        offer(other->index, entry.index, value);
      }
    }
  }

  [[nodiscard]] std::vector<AtomLink> take() {
    std::erase_if(links_, [](const AtomLink& link) { return link.strength == kNone; });
    return std::move(links_);
  }

 private:
  std::vector<AtomLink> links_;
};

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
  std::map<int, Shelf> shelves;
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const float duration = std::max(atoms.duration[i], 1e-9F);
    Shelf& shelf = shelves[std::ilogb(duration)];
    shelf.longest = std::max(shelf.longest, duration);
    shelf.entries.push_back({atoms.time[i], 0, atoms.frequency[i], square(kDeviation * duration),
                             norms[i], std::log(duration), static_cast<std::uint32_t>(i)});
  }
  for (auto& [octave, shelf] : shelves) shelf.sort();

  BestLinks best(atoms.size());
  for (auto own = shelves.begin(); own != shelves.end(); ++own) {
    for (auto other = own; other != shelves.end() && other->first <= own->first + kOctaves;
         ++other) {
      const Shelf& shelf = other->second;
      std::size_t slot = 0;
      for (const Entry& entry : own->second.entries) {
        const float duration = std::sqrt(entry.variance) / kDeviation;
        const std::int64_t first =
            other == own ? entry.slot
                         : shelf.slot_at(entry.time - 0.35 * (shelf.longest + duration));
        while (slot > 0 && shelf.slots[slot - 1] >= first) --slot;
        while (slot < shelf.slots.size() && shelf.slots[slot] < first) ++slot;
        best.search(entry, duration, shelf, slot, other == own);
      }
    }
  }
  return best.take();
}

}  // namespace partita::transform
