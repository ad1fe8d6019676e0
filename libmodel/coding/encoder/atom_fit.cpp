#include "libmodel/coding/encoder/atom_fit.hpp"

#include <numeric>

namespace partita::coding {
namespace {

// The squared quantiser step, in units of lambda. High-rate theory gives 8.7 for a uniform
// quantiser, but this one is companded.
constexpr double kAtomStep = 6;
constexpr double kSettledShare = 0.95;  // of the least gain: an atom with less is muted
// The bits that an atom's position takes, and the extra bits for each halving of the density of
// atoms around it. The true slope is 1, but at that the atoms would cluster from round to round.
constexpr double kPositionBits = 4, kPositionSlope = 0.5;

double energy_of_one(const QuantisedAtom& atom) {
  return dsp::kHannEnergy * (Int{1} << atom.scale) / 2;
}

}  // namespace

AtomFit::AtomFit(PacketSpan& span, MaskingModel& masking, const AtomSpectra& shapes,
                 Candidates candidates)
    : span_(span),
      masking_(masking),
      shapes_(shapes),
      channels_(masking.channels.size()),
      entries_(candidates.size()),
      stream_order_(candidates.size()) {
  dsp::parallel_for(candidates.size(), [&](std::size_t p) {
    // By frequency, so that the masking model's rows stay in the cache.
    std::ranges::stable_sort(candidates[p], {}, [](const AtomCandidate& c) {
      return (c.atom.bin << 9) >> c.atom.scale;
    });
    for (AtomCandidate& candidate : candidates[p]) {
      Entry& entry = entries_[p].emplace_back(Entry{std::move(candidate), {}});
      // The tabulated STFT omits the negative-frequency image, which matters this near to 0 Hz or
      // to the Nyquist frequency. Such an atom is not refitted.
      const Int from_end =
          std::min(entry.atom.bin, (Int{1} << entry.atom.scale) / 2 - entry.atom.bin);
      if (from_end < 2 || (from_end * masking.size >> entry.atom.scale) < 1)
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
  span_.even_then_odd([&](std::size_t p) {
    PlacedAtom placed(masking_, shapes_, loudness);
    std::vector<ChangeCost> costs(channels_);
    std::vector<dsp::Complex> chosen(channels_);
    for (Entry& entry : entries_[p]) {
      placed.place(entry.atom);
      float weighted = 0;
      float power = 0;
      for (std::size_t c = 0; c < channels_; ++c) {
        float weight = 0;
        costs[c] = placed.cost(c, weight);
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
        if (wanted != entry.amplitudes[c]) placed.add(c, wanted - entry.amplitudes[c]);
        entry.amplitudes[c] = wanted;
      }
    }
  });
}

void AtomFit::settle(double lambda) {
  visit(0, [&](std::size_t, Entry& entry, std::span<const ChangeCost> costs,
               std::span<dsp::Complex> best) {
    entry.gain = 0;
    for (std::size_t c = 0; c < channels_; ++c)
      entry.gain += costs[c].at(-entry.amplitudes[c]) - costs[c].at(best[c] - entry.amplitudes[c]);
    entry.sounds = entry.gain > kSettledShare * lambda * least_gain(channels_);
  });
}

void AtomFit::choose_steps(double lambda) {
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
          step_index(std::sqrt(kAtomStep * lambda / std::exp(mean.sum / mean.count)));
    }
  });
}

void AtomFit::estimate_position_bits(std::size_t packet) {
  // An atom's position takes fewer bits where atoms are dense, in its band and at its length.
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
    const double places = 4 * width * masking_.rate / 1024 / StepCell::kTimes;
    const double share = (of_scale[entry.atom.scale][cell.band] + 1) / (in_band[cell.band] + 5);
    const double count = share * (0.7 * in_cell[cell.time][cell.band] +
                                  0.3 * in_band[cell.band] / StepCell::kTimes + 0.5);
    entry.position_bits = kPositionBits + kPositionSlope * std::log2(places / count + 1);
  }
}

void AtomFit::round(double lambda, double loudness) {
  dsp::parallel_for(entries_.size(), [&](std::size_t p) { estimate_position_bits(p); });
  visit(loudness, [&](std::size_t p, Entry& entry, std::span<const ChangeCost> costs,
                      std::span<dsp::Complex> best) {
    QuantisedPhasor& phasor = entry.atom.phasor;
    const PhasorScale scale(span_.packets[p], phasor.step, 0, 2 * energy_of_one(entry.atom));
    set_nearest(phasor, scale, best);
    entry.gain = -improve(phasor, scale, entry.amplitudes, costs, lambda);
    for (std::size_t c = 0; c < channels_; ++c) entry.gain += costs[c].at(-entry.amplitudes[c]);
    entry.bits = entry.position_bits + bits_of(phasor);
    entry.sounds = entry.gain > lambda * entry.bits;
    if (entry.sounds) scale.restore(phasor, best);
  });
}

void AtomFit::write(double lambda) {
  for (std::size_t p = 0; p < span_.own; ++p) {
    auto& atoms = span_.packets[p].atoms;
    std::size_t count = 0;
    atoms.resize(entries_[p].size());
    for (const std::uint32_t i : stream_order_[p]) {
      if (entries_[p][i].gain > lambda * entries_[p][i].bits) atoms[count++] = entries_[p][i].atom;
    }
    atoms.resize(count);
  }
}

double AtomFit::bits(double lambda) const {
  double bits = 0;
  for (std::size_t p = 0; p < span_.own; ++p) {
    for (const Entry& entry : entries_[p]) {
      bits += entry.gain > lambda * entry.bits ? entry.bits : 0;
    }
  }
  return bits;
}

Atoms AtomFit::layer(std::size_t packet) const {
  Atoms atoms;
  for (const std::uint32_t i : stream_order_[packet]) {
    const Entry& entry = entries_[packet][i];
    if (entry.sounds) append_atom(atoms, entry.atom, entry.amplitudes, masking_.rate);
  }
  return atoms;
}

}  // namespace partita::coding
