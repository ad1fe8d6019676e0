#include "libmodel/coding/encoder/atom_fit.hpp"

#include <numeric>

namespace partita::coding {
namespace {

// The square of a step, in prices of a bit. Theory has 8.7 for even steps, but these grow.
constexpr double kAtomStep = 6;
constexpr double kSettledShare = 0.95;  // of the least gain: an atom that has less falls silent
// The bits of a place, and for each halving of the atoms around it. The true slope is 1, but at
// that the atoms would crowd together from round to round.
constexpr double kPlaceBits = 4, kPlaceSlope = 0.5;

double energy_of_one(const QuantisedAtom& atom) {
  return dsp::kHannEnergy * (Int{1} << atom.scale) / 2;
}

}  // namespace

AtomFit::AtomFit(Span& span, Ear& ear, const ImprintShapes& shapes, Candidates candidates)
    : span_(span),
      ear_(ear),
      shapes_(shapes),
      channels_(ear.channels.size()),
      entries_(candidates.size()),
      stream_order_(candidates.size()) {
  dsp::parallel_for(candidates.size(), [&](std::size_t p) {
    // By frequency, so that the ear's rows stay in the cache.
    std::ranges::stable_sort(candidates[p], {},
                             [](const Candidate& c) { return (c.atom.bin << 9) >> c.atom.scale; });
    for (Candidate& candidate : candidates[p]) {
      Entry& entry = entries_[p].emplace_back(Entry{std::move(candidate), {}});
      // An imprint lacks the mirror image of an atom that is this near to either end.
      const Int from_end =
          std::min(entry.atom.bin, (Int{1} << entry.atom.scale) / 2 - entry.atom.bin);
      if (from_end < 2 || (from_end * ear.size >> entry.atom.scale) < 1)
        entry.held = entry.amplitudes;
    }
    stream_order_[p].resize(entries_[p].size());
    std::iota(stream_order_[p].begin(), stream_order_[p].end(), 0);
    std::ranges::sort(stream_order_[p], {},
                      [&](std::uint32_t i) { return entries_[p][i].atom.key(); });
  });
}

void AtomFit::visit(double loudness,
                    const std::function<void(std::size_t, Entry&, std::span<const ChangeCost>,
                                             std::span<dsp::Complex>)>& choose) {
  span_.in_turns([&](std::size_t p) {
    Imprint imprint(ear_, shapes_, loudness);
    std::vector<ChangeCost> costs(channels_);
    std::vector<dsp::Complex> chosen(channels_);
    for (Entry& entry : entries_[p]) {
      imprint.place(entry.atom);
      float weighted = 0;
      float power = 0;
      for (std::size_t c = 0; c < channels_; ++c) {
        float weight = 0;
        costs[c] = imprint.cost(c, weight);
        if (!entry.held.empty())
          costs[c] = {2 * weight * (entry.amplitudes[c] - entry.held[c]), {}, weight, 0, weight};
        chosen[c] = entry.amplitudes[c] + costs[c].best();
        weighted += weight * dsp::power(chosen[c]);
        power += dsp::power(chosen[c]);
      }
      if (power > 0) entry.weight = weighted / power / energy_of_one(entry.atom);
      choose(p, entry, costs, chosen);
      for (std::size_t c = 0; c < channels_; ++c) {
        const dsp::Complex wanted = entry.sounds ? chosen[c] : 0;
        if (wanted != entry.amplitudes[c]) imprint.add(c, wanted - entry.amplitudes[c]);
        entry.amplitudes[c] = wanted;
      }
    }
  });
}

void AtomFit::settle(double price) {
  visit(0, [&](std::size_t, Entry& entry, std::span<const ChangeCost> costs,
               std::span<dsp::Complex> best) {
    entry.gain = 0;
    for (std::size_t c = 0; c < channels_; ++c)
      entry.gain += costs[c].at(-entry.amplitudes[c]) - costs[c].at(best[c] - entry.amplitudes[c]);
    entry.sounds = entry.gain > kSettledShare * price * least_worth(channels_);
  });
}

void AtomFit::choose_steps(double price) {
  dsp::parallel_for(entries_.size(), [&](std::size_t p) {
    struct Mean {
      double sum = 0, count = 0;
    };
    std::array<std::array<Mean, StepCell::kBands>, 2 * StepCell::kTimes> means{};
    const auto mean_of = [&](const Entry& entry) -> Mean& {
      const StepCell cell(entry.atom, span_.packets[p]);
      return means[cell.time][cell.band];
    };
    for (const Entry& entry : entries_[p]) {
      const double count = entry.sounds ? 1 : 0.1;
      mean_of(entry).sum += count * std::log(entry.weight + 1e-30);
      mean_of(entry).count += count;
    }
    for (Entry& entry : entries_[p]) {
      const Mean& mean = mean_of(entry);
      entry.atom.phasor.step =
          step_index(std::sqrt(kAtomStep * price / std::exp(mean.sum / mean.count)));
    }
  });
}

void AtomFit::price_places(std::size_t packet) {
  // An atom's place takes fewer bits where there are many, in its band and among its scale.
  std::array<std::array<float, StepCell::kBands>, 2 * StepCell::kTimes> in_cell{};
  std::array<std::array<float, StepCell::kBands>, kScaleBounds.most + 1> of_scale{};
  std::array<float, StepCell::kBands> in_band{};
  for (const Entry& entry : entries_[packet]) {
    const StepCell cell(entry.atom, span_.packets[packet]);
    in_cell[cell.time][cell.band] += entry.sounds;
    of_scale[entry.atom.scale][cell.band] += entry.sounds;
    in_band[cell.band] += entry.sounds;
  }
  for (Entry& entry : entries_[packet]) {
    const StepCell cell(entry.atom, span_.packets[packet]);
    const double width =
        cell.band < 4 ? 1 : std::exp2(cell.band / 2 - 1);  // in bins of 1,024 samples
    const double places = 4 * width * ear_.rate / 1024 / StepCell::kTimes;
    const double share = (of_scale[entry.atom.scale][cell.band] + 1) / (in_band[cell.band] + 5);
    const double count = share * (0.7 * in_cell[cell.time][cell.band] +
                                  0.3 * in_band[cell.band] / StepCell::kTimes + 0.5);
    entry.place_bits = kPlaceBits + kPlaceSlope * std::log2(places / count + 1);
  }
}

void AtomFit::round(double price, double loudness) {
  dsp::parallel_for(entries_.size(), [&](std::size_t p) { price_places(p); });
  visit(loudness, [&](std::size_t p, Entry& entry, std::span<const ChangeCost> costs,
                      std::span<dsp::Complex> best) {
    Phasor& phasor = entry.atom.phasor;
    const PhasorScale scale(span_.packets[p], phasor.step, 0, 2 * energy_of_one(entry.atom));
    set_nearest(phasor, scale, best);
    entry.gain = -improve(phasor, scale, entry.amplitudes, costs, price);
    for (std::size_t c = 0; c < channels_; ++c) entry.gain += costs[c].at(-entry.amplitudes[c]);
    entry.bits = entry.place_bits + bits_of(phasor);
    entry.sounds = entry.gain > price * entry.bits;
    if (entry.sounds) scale.restore(phasor, best);
  });
}

void AtomFit::write(double price) {
  for (std::size_t p = 0; p < span_.own; ++p) {
    auto& atoms = span_.packets[p].atoms;
    std::size_t count = 0;
    atoms.resize(entries_[p].size());
    for (const std::uint32_t i : stream_order_[p]) {
      if (entries_[p][i].gain > price * entries_[p][i].bits) atoms[count++] = entries_[p][i].atom;
    }
    atoms.resize(count);
  }
}

double AtomFit::bits(double price) const {
  double bits = 0;
  for (std::size_t p = 0; p < span_.own; ++p) {
    for (const Entry& entry : entries_[p]) {
      bits += entry.gain > price * entry.bits ? entry.bits : 0;
    }
  }
  return bits;
}

Atoms AtomFit::layer(std::size_t packet) const {
  Atoms atoms;
  for (const std::uint32_t i : stream_order_[packet]) {
    const Entry& entry = entries_[packet][i];
    if (entry.sounds) append_atom(atoms, entry.atom, entry.amplitudes, ear_.rate);
  }
  return atoms;
}

}  // namespace partita::coding
