#include "libmodel/diff/overlay.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/diff/matching.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::diff {
namespace {

constexpr double kRowCents = 25;
constexpr std::ptrdiff_t kRows = 720;          // from 1 Hz to 33 kHz
constexpr std::ptrdiff_t kFarthestRows = 192;  // four octaves
constexpr std::size_t kColumns = 256;
constexpr std::size_t kMostCells = 3000;
constexpr double kWidestRatio = 16;
constexpr double kRatioStep = 1.005;
constexpr double kLeastLikeness = 0.6;

struct Cell {
  float time, value;
  std::ptrdiff_t row;
};

/// Amplitude over time and log frequency, scaled to unit energy.
class Picture {
 public:
  explicit Picture(const Model& model)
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
    for (std::size_t n = 0; n < model.atoms.size(); ++n) paint(atom_component(model, n));
    for (const Transient& transient : model.transients) {
      for (std::size_t s = 0; s < transient.frequency.size(); ++s)
        paint(sinusoid_component(transient, s));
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

  [[nodiscard]] std::vector<Cell> strongest() const {
    std::vector<Cell> cells;
    for (std::ptrdiff_t n = 0; n < std::ssize(values_); ++n) {
      const std::ptrdiff_t column = n / kRows;
      if (values_[n] > 0)
        cells.push_back({static_cast<float>((column + 0.5) * step_), values_[n], n % kRows});
    }
    const auto kept = cells.begin() + std::min(cells.size(), kMostCells);
    std::ranges::nth_element(cells, kept, std::greater{}, &Cell::value);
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

  /// The centre of gravity in time.
  [[nodiscard]] double centre() const {
    double sum = 0;
    for (std::size_t column = 0; column < kColumns; ++column) {
      const auto values = std::span(values_).subspan(column * kRows, kRows);
      sum += (column + 0.5) * step_ * dsp::dot(values, values);
    }
    return sum;
  }

 private:
  /// Spreads the energy over three rows, so that a line between two rows is not missed.
  void paint(const Component& part) {
    const double place = cents_of(part.hz) / kRowCents;
    const auto row = static_cast<std::ptrdiff_t>(place + 0.5);
    if (row < 1 || row + 1 >= kRows || !(part.end > part.start)) return;
    const double off = place - static_cast<double>(row);
    const std::array shares{0.5 * (0.5 - off) * (0.5 - off), 0.75 - off * off,
                            0.5 * (0.5 + off) * (0.5 + off)};
    const double first = std::clamp<double>(part.start / step_, 0, kColumns);
    const double last = std::clamp<double>(part.end / step_, 0, kColumns);
    for (auto column = static_cast<std::size_t>(first); static_cast<double>(column) < last;
         ++column) {
      const double covered = std::min(last, column + 1.0) - std::max<double>(first, column);
      const double energy = part.energy * covered * step_ / (part.end - part.start);
      for (std::size_t n = 0; n < shares.size(); ++n)
        values_[column * kRows + row - 1 + n] += shares[n] * energy;
    }
  }

  double step_;
  std::vector<float> values_;  // [column][row]
};

/// No shift, and the few under which the two spectra agree best.
std::vector<std::ptrdiff_t> likely_shifts(std::span<const float> a, std::span<const float> b) {
  std::vector<float> agreement;
  for (std::ptrdiff_t shift = -kFarthestRows - 1; shift <= kFarthestRows + 1; ++shift) {
    const std::size_t count = kRows - std::abs(shift);
    agreement.push_back(shift < 0 ? dsp::dot(a.last(count), b.first(count))
                                  : dsp::dot(a.first(count), b.last(count)));
  }
  std::vector<std::ptrdiff_t> peaks;
  for (std::ptrdiff_t n = 1; n + 1 < std::ssize(agreement); ++n) {
    if (agreement[n] > agreement[n - 1] && agreement[n] >= agreement[n + 1]) peaks.push_back(n);
  }
  std::ranges::stable_sort(peaks, std::greater{}, [&](std::ptrdiff_t n) { return agreement[n]; });
  peaks.resize(std::min<std::size_t>(peaks.size(), 4));
  for (std::ptrdiff_t& peak : peaks) peak -= kFarthestRows + 1;
  if (std::ranges::count(peaks, 0) == 0) peaks.insert(peaks.begin(), 0);
  return peaks;
}

}  // namespace

std::optional<GlobalChange> best_overlay(const Model& a, const Model& b) {
  if (a.length == 0 || b.length == 0) return std::nullopt;
  const Picture of_a(a);
  const Picture of_b(b);
  const std::vector<Cell> cells = of_a.strongest();
  double norm = 0;
  for (const Cell& cell : cells) norm += cell.value * cell.value;
  if (norm == 0) return std::nullopt;

  std::optional<GlobalChange> best;
  double best_likeness = kLeastLikeness;
  const auto consider = [&](double ratio, double delay, std::ptrdiff_t shift, double preference) {
    double sum = 0;
    for (const Cell& cell : cells)
      sum += cell.value * of_b.at(ratio * cell.time + delay, cell.row + shift);
    // A cosine: each cell of A covers ratio * step_a / step_b cells of B.
    const double likeness = preference * sum * std::sqrt(ratio * of_a.step() / of_b.step() / norm);
    if (likeness <= best_likeness) return;
    best_likeness = likeness;
    best = {ratio, delay, static_cast<double>(shift) * kRowCents / 100, 0};
  };
  const double centre_a = of_a.centre();
  const double centre_b = of_b.centre();
  const auto steps = static_cast<int>(std::log(kWidestRatio) / std::log(kRatioStep));
  for (const std::ptrdiff_t shift : likely_shifts(of_a.spectrum(), of_b.spectrum())) {
    // The plainer accounts get a head start, because a search can always gain a little by chance.
    consider(1, 0, shift, 1.03);
    consider(b.seconds() / a.seconds(), 0, shift, 1.025);
    for (const double delay : {b.seconds() - a.seconds(), centre_b - centre_a})
      consider(1, delay, shift, 1.015);
    for (int step = -steps; step <= steps; ++step) {
      const double ratio = std::pow(kRatioStep, step);
      // Sampling only the centres of wide cells would overrate an overlay that squeezes B.
      if (ratio * of_a.step() > 4 * of_b.step()) break;
      consider(ratio, 0, shift, 1);
      consider(ratio, centre_b - ratio * centre_a, shift, 0.98);
    }
  }
  return best;
}

}  // namespace partita::diff
