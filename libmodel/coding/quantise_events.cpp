// Onsets, transients and atoms to integers.

#include "libmodel/coding/quantisers.hpp"
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

using dsp::Complex;

// A transient's sinusoid, or an atom off the grid, takes about this many times an atom's bits.
constexpr double kSinusoidCost = 1.5;
constexpr double kOffGridCost = 1.5;
// An atom is tried if it scores this share of the threshold, as refitting may raise it.
constexpr double kPromising = 0.65;

template <class Layer>
std::vector<Complex> amplitudes_of(const Layer& layer, std::size_t row, std::size_t channels,
                                   double turn) {
  std::vector<Complex> amplitudes;
  for (std::size_t at = row * channels; at < (row + 1) * channels; ++at) {
    amplitudes.push_back(std::polar<float>(layer.amplitude[at], dsp::wrap(layer.phase[at] + turn)));
  }
  return amplitudes;
}

double power_of(std::span<const Complex> amplitudes) {
  double sum = 0;
  for (const Complex amplitude : amplitudes) sum += dsp::power<double>(amplitude);
  return sum;
}

QuantisedAtom place_atom(const dsp::GaborShape& shape) {
  QuantisedAtom atom;
  atom.scale = rounded(std::log2(shape.length), kScaleBounds);
  const Int length = Int{1} << atom.scale;
  atom.centre = rounded(4 * shape.centre / length, kSampleBounds) * (length / 4);
  atom.bin = rounded(shape.turns * length, {0, length / 2 - 1});
  atom.fine = {rounded(64 * (shape.centre - atom.centre) / length, {-512, 512}),
               rounded(16 * (shape.turns * length - atom.bin), {-512, 512}),
               rounded(32 * std::log2(shape.length / length), {-512, 512})};
  return atom;
}

class AtomFit {
 public:
  AtomFit(Audio& remainder, std::int64_t first, double threshold)
      : remainder_(remainder), first_(first), threshold_(threshold) {}

  void consider(const Atoms& atoms, std::uint32_t i, float weight) {
    const double rate = remainder_.rate();
    const dsp::GaborShape given{atoms.time[i] * rate, atoms.duration[i] * rate,
                                atoms.frequency[i] / rate};
    Entry entry{place_atom(given), {}, 0, i};
    const dsp::GaborShape shape = shape_of(entry.atom);
    entry.amplitudes = amplitudes_of(atoms, i, remainder_.channels(),
                                     dsp::kTau * given.turns * (shape.centre - given.centre));
    entry.worth = weight * 0.1875 * shape.length /
                  (entry.atom.fine == std::array<Int, 3>{} ? 1 : kOffGridCost);
    if (!(entry.worth * power_of(entry.amplitudes) > kPromising * threshold_)) return;
    wave_.place(shape, first_, remainder_.length());
    add(entry.amplitudes, -1);
    entries_.push_back(std::move(entry));
  }

  /// One Gauss-Seidel round. Atoms that then score under `least` are dropped.
  void refit(double least, std::optional<Int> unit) {
    std::erase_if(entries_, [&](Entry& entry) {
      const dsp::GaborShape shape = shape_of(entry.atom);
      wave_.place(shape, first_, remainder_.length());
      std::vector<Complex> change = entry.amplitudes;
      for (std::size_t c = 0; c < change.size(); ++c) {
        entry.amplitudes[c] += shape.projection(wave_.correlate(remainder_[c]));
      }
      const bool dropped = !(entry.worth * power_of(entry.amplitudes) > least * threshold_);
      if (dropped) {
        std::ranges::fill(entry.amplitudes, 0);
      } else if (unit) {
        const PhasorScale scale(*unit, shape.turns * remainder_.rate(), 0.375 * shape.length);
        entry.atom.phasor = scale.quantise(entry.amplitudes);
        scale.restore(entry.atom.phasor, entry.amplitudes);
      }
      for (std::size_t c = 0; c < change.size(); ++c) change[c] -= entry.amplitudes[c];
      add(change, 1);
      return dropped;
    });
  }

  [[nodiscard]] std::vector<std::pair<std::uint32_t, QuantisedAtom>> take() {
    std::vector<std::pair<std::uint32_t, QuantisedAtom>> atoms;
    atoms.reserve(entries_.size());
    for (Entry& entry : entries_) atoms.emplace_back(entry.row, std::move(entry.atom));
    return atoms;
  }

 private:
  struct Entry {
    QuantisedAtom atom;
    std::vector<Complex> amplitudes;
    double worth = 0;  ///< its score at amplitude 1
    std::uint32_t row = 0;
  };

  void add(std::span<const Complex> amplitudes, float gain) {
    for (std::size_t c = 0; c < amplitudes.size(); ++c)
      wave_.add_to(remainder_[c], gain * amplitudes[c]);
  }

  Audio& remainder_;
  std::int64_t first_;
  double threshold_;
  dsp::GaborWave wave_;
  std::vector<Entry> entries_;
};

}  // namespace

std::vector<QuantisedOnset> quantise_onsets(const Model& model) {
  std::vector<QuantisedOnset> coded;
  for (const Onset& onset : model.onsets) {
    coded.push_back({rounded(onset.time * model.rate, kSampleBounds), onset.impulsive, 0});
    for (std::size_t b = 0; b < kOnsetBandsHz.size(); ++b) {
      coded.back().marks |= Int{onset.marks(kOnsetBandsHz[b])} << b;
    }
  }
  return coded;
}

std::vector<QuantisedTransient> quantise_transients(const Model& model, const Weights& weights,
                                                    double threshold, Int unit) {
  std::vector<QuantisedTransient> kept;
  for (std::size_t n = 0; n < model.transients.size(); ++n) {
    const Transient& transient = model.transients[n];
    QuantisedTransient coded{rounded(transient.time * model.rate, kSampleBounds),
                             span_index(transient.attack),
                             span_index(transient.decay),
                             {}};
    const TransientScale scale(coded, model.rate);
    const double later = 1.0 * coded.sample / model.rate - transient.time;
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      const Int frequency = rounded(transient.frequency[s] / scale.hz_step, kIndexBounds);
      const double hz = frequency * scale.hz_step;
      // The phase is kept where the envelope is strong, not where it starts.
      const double drift = (transient.frequency[s] - hz) * (scale.attack + scale.decay / 2);
      const auto amplitudes =
          amplitudes_of(transient, s, model.channels, dsp::kTau * (hz * later + drift));
      const double score = weights.transients[n][s] * power_of(amplitudes) * scale.samples / 2;
      if (!(score > kSinusoidCost * threshold)) continue;
      coded.sinusoids.push_back(
          {frequency, PhasorScale(unit, hz, scale.samples).quantise(amplitudes)});
    }
    std::ranges::stable_sort(coded.sinusoids, {}, &QuantisedSinusoid::frequency);
    if (!coded.sinusoids.empty()) kept.push_back(std::move(coded));
  }
  return kept;
}

std::vector<std::pair<std::uint32_t, QuantisedAtom>> quantise_atoms(
    const Atoms& atoms, std::span<const std::uint32_t> rows, std::span<const float> weights,
    double threshold, Int unit, Audio& remainder, std::int64_t first) {
  AtomFit fit(remainder, first, threshold);
  for (const std::uint32_t i : rows) fit.consider(atoms, i, weights[i]);
  fit.refit(kPromising, std::nullopt);
  fit.refit(1, unit);
  fit.refit(kPromising, unit);
  return fit.take();
}

}  // namespace partita::coding
