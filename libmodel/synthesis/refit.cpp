#include "libmodel/synthesis/refit.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/gabor.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::synthesis {
namespace {

// Half the Hann window over which a knot is fitted. It resolves tones 40 Hz apart.
constexpr double kFitRadiusSeconds = 0.025;
// The vocoder keeps levels, so a row that wants more than this gain is taking another's sound.
constexpr float kMostFittedGain = 2;
constexpr std::size_t kCellsPerRadius = 8;  // over each of which that window is taken as level

/// A row's waveform, and the same a quarter of a cycle later in phase.
struct QuadraturePair {
  std::int64_t first = 0;  ///< in the sound that is fitted
  Audio in_phase, quadrature;
};

/// The normal equation for the complex gain that brings a `QuadraturePair` closest to a sound.
struct GainFit {
  std::complex<double> cross = 0;
  double energy = 0;

  void add(const GainFit& other, double weight) {
    cross += weight * other.cross;
    energy += weight * other.energy;
  }
};

GainFit correlate(const QuadraturePair& wave, const Audio& sound, std::size_t channel,
                  std::size_t from, std::size_t count) {
  const auto x = wave.in_phase[channel].subspan(from, count);
  const auto y = wave.quadrature[channel].subspan(from, count);
  const auto target = sound[channel].subspan(wave.first + from, count);
  return {{dsp::dot(target, x), -dsp::dot(target, y)}, dsp::products(x, y).squares / 2};
}

void apply(const GainFit& fit, float& amplitude, float& phase) {
  if (!(fit.energy > 0) || !std::isfinite(fit.energy + std::abs(fit.cross))) return;
  amplitude *= std::min<double>(std::abs(fit.cross) / fit.energy, kMostFittedGain);
  phase = dsp::wrap(phase + std::arg(fit.cross));
}

/// Rows [0, count) by falling energy, so that a weak one meets little leakage from its neighbours.
std::vector<std::size_t> strongest_first(std::size_t count, const auto& component) {
  std::vector<double> energies(count);
  for (std::size_t n = 0; n < count; ++n) energies[n] = component(n).energy;
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t n) { return energies[n]; });
  return order;
}

class LayerFit {
 public:
  LayerFit(Rows& rows, Audio& sound, std::int64_t first)
      : rows_(rows), remainder_(sound), first_(first) {}

  void fit_partials() {
    Partials& partials = rows_.partials;
    // Two rows that share a knot must go on sharing it.
    std::vector<bool> is_joint(partials.knots.size());
    for (const auto [earlier, later] : continuations(partials))
      is_joint[partials.offsets[earlier + 1] - 1] = is_joint[partials.offsets[later]] = true;
    for (const std::size_t p : strongest_first(
             partials.size(), [&](std::size_t n) { return partial_component(rows_, n); })) {
      if (tags_of(partials, p).in_residual > 0) fit_partial(p, is_joint);
    }
  }

  void fit_transients() {
    for (Transient& transient : rows_.transients) {
      Rows one = blank_like(rows_);
      const std::size_t channels = rows_.channels;
      for (std::size_t s = 0, at = 0; s < transient.frequency.size(); ++s, at += channels) {
        const auto own = [&](const std::vector<float>& column) {
          return std::vector(column.begin() + at, column.begin() + at + channels);
        };
        one.transients = {{transient.time,
                           transient.attack,
                           transient.decay,
                           {transient.frequency[s]},
                           own(transient.amplitude),
                           own(transient.phase)}};
        const QuadraturePair wave = rendered(one, RowKind::kTransient, one.transients[0].phase);
        for (std::size_t c = 0; c < channels; ++c) {
          apply(correlate(wave, remainder_, c, 0, wave.in_phase.length()),
                transient.amplitude[at + c], transient.phase[at + c]);
        }
        one.transients[0].amplitude = own(transient.amplitude);
        one.transients[0].phase = own(transient.phase);
        subtract(one, wave);
      }
    }
  }

  void fit_atoms() {
    Atoms& atoms = rows_.atoms;
    const double rate = rows_.rate;
    dsp::GaborWave wave;
    for (const std::size_t i :
         strongest_first(atoms.size(), [&](std::size_t n) { return atom_component(rows_, n); })) {
      if (2.0 * atoms.frequency[i] > rate) continue;
      const dsp::GaborShape shape{atoms.time[i] * rate, atoms.duration[i] * rate,
                                  atoms.frequency[i] / rate};
      wave.place(shape, first_, remainder_.length());
      for (std::size_t c = 0, at = i * rows_.channels; c < rows_.channels; ++c, ++at) {
        float& amplitude = atoms.amplitude[at];
        const std::complex<double> best = shape.projection(wave.correlate(remainder_[c]));
        apply({best * std::polar(1.0, -1.0 * atoms.phase[at]), amplitude}, amplitude,
              atoms.phase[at]);
        wave.add_to(remainder_[c], -std::polar(amplitude, atoms.phase[at]));
      }
    }
  }

 private:
  void fit_partial(std::size_t p, const std::vector<bool>& is_joint) {
    Rows one = blank_like(rows_);
    append_rows(one, rows_, RowKind::kPartial, p, p + 1);
    Knots& knots = one.partials.knots;
    const QuadraturePair wave = rendered(one, RowKind::kPartial, knots.phase);
    const std::size_t length = wave.in_phase.length();
    const auto cell =
        static_cast<std::size_t>(std::ceil(kFitRadiusSeconds * rows_.rate / kCellsPerRadius));
    std::vector<GainFit> cells((length + cell - 1) / cell);
    const std::size_t offset = rows_.partials.offsets[p];
    for (std::size_t c = 0; c < rows_.channels; ++c) {
      for (std::size_t n = 0; n < cells.size(); ++n)
        cells[n] = correlate(wave, remainder_, c, n * cell, std::min(cell, length - n * cell));
      for (std::size_t k = 0, at = c; k < knots.size(); ++k, at += rows_.channels) {
        if (is_joint[offset + k]) continue;
        const double centre = (knots.time[k] * rows_.rate - (first_ + wave.first)) / cell - 0.5;
        apply(windowed(cells, centre), knots.amplitude[at], knots.phase[at]);
      }
    }
    subtract(one, wave);
    Knots& all = rows_.partials.knots;
    std::ranges::copy(knots.amplitude, all.amplitude.begin() + offset * rows_.channels);
    std::ranges::copy(knots.phase, all.phase.begin() + offset * rows_.channels);
  }

  [[nodiscard]] static GainFit windowed(std::span<const GainFit> cells, double centre) {
    const auto clamped = [&](double place) {
      return static_cast<std::size_t>(std::clamp<double>(std::ceil(place), 0, cells.size()));
    };
    GainFit sum;
    for (std::size_t n = clamped(centre - kCellsPerRadius); n < clamped(centre + kCellsPerRadius);
         ++n)
      sum.add(cells[n], 1 + std::cos(dsp::kPi * (n - centre) / kCellsPerRadius));
    return sum;
  }

  /// The only row of `one`, as far as it lies in the sound. `phases` is its column, and is spoilt
  /// only meanwhile.
  [[nodiscard]] QuadraturePair rendered(const Rows& one, RowKind kind,
                                        std::vector<float>& phases) const {
    const auto sample = [&](double time) {
      return static_cast<std::int64_t>(
          std::clamp<double>(time * rows_.rate - first_, 0, remainder_.length()));
    };
    const auto [start, end] = extent_of(one, kind, 0);
    const double slack = 3.0 / rows_.rate;  // the ends are rounded to samples
    const std::int64_t from = sample(start - slack);
    const Audio silence(rows_.rate, rows_.channels, sample(end + slack) - from);
    QuadraturePair wave{from, silence, silence};
    render(one, wave.in_phase, from);
    const std::vector<float> kept = phases;
    for (float& phase : phases) phase -= dsp::kPi / 2;
    render(one, wave.quadrature, from);
    phases = kept;
    return wave;
  }

  void render(const Rows& one, Audio& into, std::int64_t from) const {
    (one.partials.empty() ? transient_renderer(one) : partial_renderer(one))(into, first_ + from);
  }

  /// Subtracts `one` over the samples that `wave` covers.
  void subtract(const Rows& one, const QuadraturePair& wave) {
    Audio fitted(rows_.rate, rows_.channels, wave.in_phase.length());
    render(one, fitted, wave.first);
    remainder_.add(fitted, wave.first, -1);
  }

  Rows& rows_;
  Audio& remainder_;
  std::int64_t first_;
};

}  // namespace

void fit_and_subtract(ModelSpan& span, Audio& sound, std::int64_t first) {
  Audio remainder = sound;
  LayerFit fit(span.model, remainder, first);
  fit.fit_partials();
  fit.fit_transients();
  fit.fit_atoms();
  // Afresh, since a partial's bandwidth is seeded by its row.
  const ModelSpan included = included_rows(span);
  mix_into(sound, renderer_of(included, {.noise = false}), -1, first);
}

}  // namespace partita::synthesis
