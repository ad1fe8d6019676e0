#include "libmodel/coding/encoder/atom_fit.hpp"

#include <bit>
#include <numeric>

#include "libmodel/coding/encoder/phasor_choice.hpp"

namespace partita::coding {
namespace {

// The squared quantiser step, in units of lambda. High-rate theory gives 8.7 for a uniform
// quantiser, but this one is companded.
constexpr double kAtomStep = 6;
// The bits that an atom's position takes, and the extra bits for each halving of the density of
// atoms around it. The true slope is 1, but at that the atoms would cluster from round to round.
constexpr double kPositionBits = 4, kPositionSlope = 0.5;

double energy_of_one(const QuantisedAtom& atom) {
  return dsp::kHannEnergy * (Int{1} << atom.scale) / 2;
}

}  // namespace

AtomFit::AtomFit(PacketSpan& span, MaskingModel& masking, const atoms::AtomSpectra& shapes,
                 atoms::FoundAtoms candidates)
    : span_(span),
      channels_(masking.channels.size()),
      refit_(masking, shapes, std::move(candidates)),
      entries_(span.packets.size()),
      stream_order_(span.packets.size()) {
  dsp::parallel_for(entries_.size(), [&](std::size_t p) {
    for (atoms::FittedAtom& fitted : refit_.blocks[p]) {
      const atoms::GridAtom& atom = fitted.atom;
      // Each round measures it better.
      fitted.weight = masking.weight_at(atom.centre, atom.shape().turns * masking.rate);
      entries_[p].push_back(
          {{atom.centre, std::countr_zero(atom.length), static_cast<Int>(atom.bin), {}, {}},
           fitted});
    }
    stream_order_[p].resize(entries_[p].size());
    std::iota(stream_order_[p].begin(), stream_order_[p].end(), 0);
    std::ranges::sort(stream_order_[p], {},
                      [&](std::uint32_t i) { return entries_[p][i].atom.key(); });
  });
}

void AtomFit::choose_steps(double lambda) {
  dsp::parallel_for(entries_.size(), [&](std::size_t p) {
    struct Mean {
      double sum = 0, count = 0;
      double loudest = 0;  ///< the energy of the cell's strongest atom
    };
    std::array<std::array<Mean, StepCell::kBands>, 2 * StepCell::kTimes> means{};
    const auto mean_of = [&](const Entry& entry) -> Mean& {
      const StepCell cell(entry.atom, span_.packets[p]);
      return means[cell.time][cell.band];
    };
    for (const Entry& entry : entries_[p]) {
      const double count = entry.fitted.sounds ? 1 : 0.1;
      Mean& mean = mean_of(entry);
      mean.sum += count * std::log(entry.fitted.weight + 1e-30);
      mean.count += count;
      double power = 0;
      for (const dsp::Complex amplitude : entry.fitted.amplitudes)
        power += dsp::power<double>(amplitude);
      mean.loudest = std::max(mean.loudest, power * energy_of_one(entry.atom));
    }
    for (Entry& entry : entries_[p]) {
      const Mean& mean = mean_of(entry);
      // At the highest rates, a finer step would put the strongest atom beyond the magnitudes.
      entry.atom.phasor.step =
          step_index(std::max(std::sqrt(kAtomStep * lambda / std::exp(mean.sum / mean.count)),
                              std::sqrt(mean.loudest) / kMagnitudeBounds.most / 4));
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
    in_cell[cell.time][cell.band] += entry.fitted.sounds;
    of_scale[entry.atom.scale][cell.band] += entry.fitted.sounds;
    in_band[cell.band] += entry.fitted.sounds;
  }
  for (Entry& entry : entries_[packet]) {
    const StepCell cell(entry.atom, span_.packets[packet]);
    const double width =
        cell.band < 4 ? 1 : std::exp2(cell.band / 2 - 1);  // in bins of 1,024 samples
    const double places = 4 * width * span_.packets[packet].rate / 1024 / StepCell::kTimes;
    const double share = (of_scale[entry.atom.scale][cell.band] + 1) / (in_band[cell.band] + 5);
    const double count = share * (0.7 * in_cell[cell.time][cell.band] +
                                  0.3 * in_band[cell.band] / StepCell::kTimes + 0.5);
    entry.position_bits = kPositionBits + kPositionSlope * std::log2(places / count + 1);
  }
}

void AtomFit::round(double lambda, double loudness) {
  dsp::parallel_for(entries_.size(), [&](std::size_t p) { estimate_position_bits(p); });
  refit_.round(loudness, [&](std::size_t p, std::size_t i, std::span<const ChangeCost> costs,
                             std::span<dsp::Complex> best) {
    Entry& entry = entries_[p][i];
    QuantisedPhasor& phasor = entry.atom.phasor;
    const PhasorScale scale(span_.packets[p], phasor.step, 0, 2 * energy_of_one(entry.atom));
    set_nearest(phasor, scale, best);
    entry.fitted.gain = -improve(phasor, scale, entry.fitted.amplitudes, costs, lambda);
    for (std::size_t c = 0; c < channels_; ++c)
      entry.fitted.gain += costs[c].at(-entry.fitted.amplitudes[c]);
    entry.bits = entry.position_bits + bits_of(phasor);
    entry.fitted.sounds = entry.fitted.gain > lambda * entry.bits;
    if (entry.fitted.sounds) scale.restore(phasor, best);
  });
}

void AtomFit::write(double lambda) {
  for (std::size_t p = 0; p < span_.own; ++p) {
    auto& atoms = span_.packets[p].atoms;
    std::size_t count = 0;
    atoms.resize(entries_[p].size());
    for (const std::uint32_t i : stream_order_[p]) {
      if (entries_[p][i].fitted.gain > lambda * entries_[p][i].bits)
        atoms[count++] = entries_[p][i].atom;
    }
    atoms.resize(count);
  }
}

double AtomFit::bits(double lambda) const {
  double bits = 0;
  for (std::size_t p = 0; p < span_.own; ++p) {
    for (const Entry& entry : entries_[p]) {
      bits += entry.fitted.gain > lambda * entry.bits ? entry.bits : 0;
    }
  }
  return bits;
}

Atoms AtomFit::layer(std::size_t packet) const {
  Atoms atoms;
  for (const std::uint32_t i : stream_order_[packet]) {
    const Entry& entry = entries_[packet][i];
    if (entry.fitted.sounds)
      append_atom(atoms, entry.atom, entry.fitted.amplitudes, span_.packets[packet].rate);
  }
  return atoms;
}

}  // namespace partita::coding
