#include "libmodel/diff/overlay.hpp"

#include <algorithm>
#include <memory>
#include <numeric>

#include "libmodel/diff/matching.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::diff {
namespace {

// The spectrogram need only be fine enough for `find_global_change` to pair the parts.
constexpr double kRowCents = 25;
constexpr std::ptrdiff_t kRows = 720;          // from 1 Hz to 33 kHz
constexpr std::ptrdiff_t kFarthestRows = 192;  // four octaves
constexpr std::size_t kColumns = 256;
constexpr std::size_t kMostCells = 3000;  // the strongest; bounds the cost of each trial
constexpr double kLeastReachRows = 1.5;   // so that a tone between two rows shows in both
constexpr double kWidestRows = 32;        // bounds the cost of painting a short, low atom
// The half width of a part's spectrum in Hz, times its duration or its decay.
constexpr double kAtomWidth = 1.5, kTransientWidth = 0.3;
/// How many times as much of its file the sound may fill in one model as in the other.
constexpr double kWidestRatio = 4;
constexpr double kRatioStep = 1.005;       // moves the last column by about one
constexpr double kLeastCorrelation = 0.5;  // a cosine; below it, the two are different sounds
constexpr std::size_t kShiftsTried = 4;    // the best may be off by an octave or a fifth
constexpr std::ptrdiff_t kNearRows = 24;   // half an octave, for the last search

// Priors, as factors on the correlation. They favour the simpler changes, because a wider search
// always gains a little by chance.
constexpr double kForSameTime = 1.03, kForSameShare = 1.025, kForSameEnd = 1.015;
constexpr double kForOtherShift = 0.99, kForStretchAndDelay = 0.98;

struct SpectrogramCell {
  float time, value;
  std::ptrdiff_t row;
};

/// The sums of a[n] b[n + lag], for lags from `-before` to `after`.
std::vector<float> correlation(std::span<const float> a, std::span<const float> b,
                               std::ptrdiff_t before, std::ptrdiff_t after) {
  std::vector<float> sums;
  for (std::ptrdiff_t lag = -before; lag <= after; ++lag) {
    const auto x = a.subspan(std::max(-lag, 0L));
    const auto y = b.subspan(std::max(lag, 0L));
    const std::size_t count = std::min(x.size(), y.size());
    sums.push_back(dsp::dot(x.first(count), y.first(count)));
  }
  return sums;
}

/// Amplitude over time and log frequency, scaled to unit energy.
class PartSpectrogram {
 public:
  explicit PartSpectrogram(const Model& model)
      : step_(model.seconds() / kColumns), values_(kColumns * kRows) {
    const Knots& knots = model.partials.knots;
    for (std::size_t p = 0; p < model.partials.size(); ++p) {
      for (std::size_t k = model.partials.offsets[p]; k + 1 < model.partials.offsets[p + 1]; ++k) {
        const double a = row_amplitude(knots.amplitude, k, model.channels);
        const double b = row_amplitude(knots.amplitude, k + 1, model.channels);
        paint({knots.time[k], knots.time[k + 1], (knots.frequency[k] + knots.frequency[k + 1]) / 2,
               0, (a * a + a * b + b * b) / 6 * (knots.time[k + 1] - knots.time[k])});
      }
    }
    for (std::size_t n = 0; n < model.atoms.size(); ++n)
      paint(atom_component(model, n), kAtomWidth / model.atoms.duration[n]);
    for (const Transient& transient : model.transients) {
      for (std::size_t s = 0; s < transient.frequency.size(); ++s)
        paint(sinusoid_component(transient, s), kTransientWidth / transient.decay);
    }
    const double energy = std::accumulate(values_.begin(), values_.end(), 1e-300);
    for (float& value : values_) value = std::sqrt(value / energy);
  }

  [[nodiscard]] double step() const { return step_; }
  [[nodiscard]] float at(double time, std::ptrdiff_t row) const {
    const double column = time / step_;
    if (!(column >= 0 && column < kColumns) || row < 0 || row >= kRows) return 0;
    return values_[static_cast<std::size_t>(column) * kRows + row];
  }

  [[nodiscard]] std::vector<SpectrogramCell> strongest() const {
    std::vector<SpectrogramCell> cells;
    for (std::ptrdiff_t n = 0; n < std::ssize(values_); ++n) {
      const std::ptrdiff_t column = n / kRows;
      if (values_[n] > 0)
        cells.push_back({static_cast<float>((column + 0.5) * step_), values_[n], n % kRows});
    }
    const auto kept = cells.begin() + std::min(cells.size(), kMostCells);
    std::ranges::nth_element(cells, kept, std::greater{}, &SpectrogramCell::value);
    cells.erase(kept, cells.end());
    return cells;
  }

  /// Each row's amplitude over all time.
  [[nodiscard]] std::vector<float> spectrum() const {
    std::vector<float> rows(kRows);
    for (std::size_t n = 0; n < values_.size(); ++n) rows[n % kRows] += values_[n] * values_[n];
    for (float& row : rows) row = std::sqrt(row);
    return rows;
  }

  /// Each column's amplitude over all frequencies, scaled to unit energy.
  [[nodiscard]] std::vector<float> envelope() const {
    std::vector<float> columns(kColumns);
    for (std::size_t n = 0; n < values_.size(); ++n) columns[n / kRows] += values_[n];
    const float norm = std::sqrt(dsp::dot(columns, columns)) + 1e-30F;
    for (float& column : columns) column /= norm;
    return columns;
  }

 private:
  /// Spreads the energy over the part's bandwidth.
  void paint(const Component& part, double half_width_hz = 0) {
    if (!(part.end > part.start)) return;
    const double place = cents_of(part.hz) / kRowCents;
    const double reach =
        kLeastReachRows +
        std::min((cents_of(part.hz + half_width_hz) - cents_of(part.hz)) / kRowCents, kWidestRows);
    const double first = std::clamp<double>(part.start / step_, 0, kColumns);
    const double last = std::clamp<double>(part.end / step_, 0, kColumns);
    const std::ptrdiff_t low = std::clamp<double>(std::ceil(place - reach), 0, kRows);
    const std::ptrdiff_t high = std::clamp<double>(std::ceil(place + reach), 0, kRows);
    for (auto column = static_cast<std::size_t>(first); static_cast<double>(column) < last;
         ++column) {
      const double covered = std::min(last, column + 1.0) - std::max<double>(first, column);
      const double energy = part.energy * covered * step_ / (part.end - part.start) / reach;
      for (std::ptrdiff_t row = low; row < high; ++row) {
        values_[column * kRows + row] += energy * std::max(1 - std::abs(row - place) / reach, 0.0);
      }
    }
  }

  double step_;
  std::vector<float> values_;  // [column][row]
};

struct LinearTimeMap {
  double ratio = 1, delay = 0;
};

/// For each ratio, the delay under which the two envelopes agree best.
std::vector<LinearTimeMap> likely_maps(const PartSpectrogram& a, const PartSpectrogram& b) {
  const std::vector<float> of_a = a.envelope();
  const std::vector<float> of_b = b.envelope();
  std::vector<LinearTimeMap> lines;
  const auto steps = static_cast<int>(std::log(kWidestRatio) / std::log(kRatioStep));
  for (int step = -steps; step <= steps; ++step) {
    const double scale = std::pow(kRatioStep, step);
    std::vector<float> stretched(static_cast<std::size_t>(scale * kColumns));
    for (std::size_t n = 0; n < stretched.size(); ++n) stretched[n] = of_a[(n + 0.5) / scale];
    const std::vector<float> agreement =
        correlation(stretched, of_b, std::ssize(stretched) / 2, kColumns - 1);
    const auto lag =
        std::ranges::max_element(agreement) - agreement.begin() - std::ssize(stretched) / 2;
    lines.push_back({scale * b.step() / a.step(), lag * b.step()});
  }
  return lines;
}

/// No shift, and the few under which the two spectra agree best.
std::vector<std::ptrdiff_t> likely_shifts(std::span<const float> a, std::span<const float> b) {
  const std::vector<float> agreement = correlation(a, b, kFarthestRows + 1, kFarthestRows + 1);
  std::vector<std::ptrdiff_t> peaks;
  for (std::ptrdiff_t n = 1; n + 1 < std::ssize(agreement); ++n) {
    if (agreement[n] > agreement[n - 1] && agreement[n] >= agreement[n + 1]) peaks.push_back(n);
  }
  std::ranges::stable_sort(peaks, std::greater{}, [&](std::ptrdiff_t n) { return agreement[n]; });
  peaks.resize(std::min<std::size_t>(peaks.size(), kShiftsTried));
  for (std::ptrdiff_t& peak : peaks) peak -= kFarthestRows + 1;
  if (std::ranges::count(peaks, 0) == 0) peaks.insert(peaks.begin(), 0);
  return peaks;
}

}  // namespace

std::optional<GlobalChange> best_overlay(const Model& a, const Model& b) {
  if (a.length == 0 || b.length == 0) return std::nullopt;
  std::array<std::unique_ptr<PartSpectrogram>, 2> pictures;
  dsp::parallel_for(
      2, [&](std::size_t n) { pictures[n] = std::make_unique<PartSpectrogram>(n == 0 ? a : b); });
  const PartSpectrogram& of_a = *pictures[0];
  const PartSpectrogram& of_b = *pictures[1];
  const std::vector<SpectrogramCell> cells = of_a.strongest();
  double norm = 0;
  for (const SpectrogramCell& cell : cells) norm += cell.value * cell.value;
  if (norm == 0) return std::nullopt;

  std::optional<GlobalChange> best;
  double best_likeness = kLeastCorrelation;
  const auto consider = [&](double ratio, double delay, std::ptrdiff_t shift, double preference) {
    double sum = 0;
    for (const SpectrogramCell& cell : cells)
      sum += cell.value * of_b.at(ratio * cell.time + delay, cell.row + shift);
    // A cosine: each cell of A covers ratio * step_a / step_b cells of B.
    const double similarity =
        preference * sum * std::sqrt(ratio * of_a.step() / of_b.step() / norm);
    if (similarity <= best_likeness) return;
    best_likeness = similarity;
    best = {ratio, delay, static_cast<double>(shift) * kRowCents / 100, 0};
  };
  const std::vector<LinearTimeMap> lines = likely_maps(of_a, of_b);
  for (const std::ptrdiff_t shift : likely_shifts(of_a.spectrum(), of_b.spectrum())) {
    consider(1, 0, shift, kForSameTime);
    consider(b.seconds() / a.seconds(), 0, shift, kForSameShare);
    consider(1, b.seconds() - a.seconds(), shift, kForSameEnd);
    for (const LinearTimeMap& line : lines) {
      consider(line.ratio, 0, shift, 1);
      consider(line.ratio, line.delay, shift, kForStretchAndDelay);
    }
  }
  if (!best) return best;
  // Broad spectra agree over many shifts, and the whole spectrogram tells them apart better.
  const GlobalChange found = *best;
  const std::ptrdiff_t shift = std::lround(100 * found.semitones / kRowCents);
  for (std::ptrdiff_t near = shift - kNearRows; near <= shift + kNearRows; ++near)
    consider(found.ratio, found.delay, near, kForOtherShift);
  return best;
}

}  // namespace partita::diff
