#include "libmodel/analysis/partials/harmonics.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/analysis/partials/fitting.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/partials/tracks.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::partials {
namespace {

using dsp::kTau;

constexpr int kMostHarmonics = 100;
constexpr int kMostMissing = 4;          // in a row, before the series is taken to have ended
constexpr double kLeastCoherence = 0.6;  // noise gives about 0
constexpr float kFaint = 1e-20F;         // as a start: `refit` leaves a silent end silent

/// A unit sinusoid on the fundamental, with knots far enough apart not to take in the next
/// harmonic.
Knots fundamental_path(const Voice& voice, const analysis::Segment& segment) {
  const double hop = voice.time[1] - voice.time[0];
  Knots path;
  double phase = 0;

  for (std::size_t n = 0; n < voice.time.size(); ++n) {
    if (n > 0) phase += dsp::kPi * (voice.fundamental[n - 1] + voice.fundamental[n]) * hop;
    path.time.push_back(voice.time[n]);
    path.frequency.push_back(voice.fundamental[n]);
    path.amplitude.push_back(1);
    path.phase.push_back(dsp::wrap(phase));
  }
  path = spaced_by_periods(path, voice, hop);
  close_ends(path, segment, 2 * hop, hop);
  return path;
}

/// The running estimate of the fundamental, from the harmonics that have been fitted.
class Fundamental {
 public:
  explicit Fundamental(Knots path)
      : path_(std::move(path)), advances_(path_.size() - 1), weights_(path_.size(), 1e-300) {
    for (std::size_t k = 0; k < advances_.size(); ++k) advances_[k] = phase_advance(path_, k);
  }

  [[nodiscard]] const Knots& path() const { return path_; }

  [[nodiscard]] Partial seed(int harmonic, std::size_t channels) const {
    Partial partial;
    partial.harmonic = harmonic;
    partial.time = path_.time;
    double phase = 0;
    for (std::size_t k = 0; k < path_.size(); ++k) {
      if (k > 0) phase += harmonic * advances_[k - 1];
      partial.frequency.push_back(static_cast<float>(harmonic) * path_.frequency[k]);
      partial.amplitude.insert(partial.amplitude.end(), channels, kFaint * path_.amplitude[k]);
      partial.phase.insert(partial.phase.end(), channels, dsp::wrap(phase));
    }
    return partial;
  }

  /// How steadily a fitted harmonic keeps its phase against the fundamental, over two knots.
  [[nodiscard]] double coherence(const Partial& partial) const {
    double sum = 0;
    double total = 1e-300;
    for (std::size_t k = 0; k + 2 < partial.size(); ++k) {
      const double slip = phase_advance(partial, k) + phase_advance(partial, k + 1) -
                          partial.harmonic * (advances_[k] + advances_[k + 1]);
      const double a = std::sqrt(knot_power(partial, k));
      const double b = std::sqrt(knot_power(partial, k + 2));
      sum += std::sqrt(a * b) * std::cos(slip);
      total += (a + b) / 2;
    }
    return sum / total;
  }

  void learn(const Partial& partial) {
    const double h = partial.harmonic;
    for (std::size_t k = 0; k < path_.size(); ++k) {
      const std::size_t next = std::min(k + 1, path_.size() - 1);
      const double weight =
          h * h * std::sqrt(std::min(knot_power(partial, k), knot_power(partial, next)));
      weights_[k] += weight;
      const double share = weight / weights_[k];
      path_.frequency[k] += share * (partial.frequency[k] / h - path_.frequency[k]);
      if (next > k) advances_[k] += share * (phase_advance(partial, k) / h - advances_[k]);
    }
  }

 private:
  Knots path_;
  std::vector<double> advances_, weights_;
};

double mean_hz(const Knots& partial) {
  double sum = 0;
  double total = 1e-300;
  for (std::size_t k = 0; k + 1 < partial.size(); ++k) {
    const double weight = std::min(knot_power(partial, k), knot_power(partial, k + 1));
    sum += weight * phase_advance(partial, k) / kTau;
    total += weight * (partial.time[k + 1] - partial.time[k]);
  }
  return sum / total;
}

}  // namespace

std::vector<Partial> fit_harmonics(Voice& voice, const analysis::Segment& segment, Audio& remainder,
                                   double floor) {
  Fundamental fundamental(fundamental_path(voice, segment));
  const double highest = *std::max_element(voice.fundamental.begin(), voice.fundamental.end());
  const double seconds = voice.time.back() - voice.time.front();
  std::vector<Partial> harmonics;
  for (int h = 1, missing = 0;
       h <= kMostHarmonics && missing < kMostMissing && h * highest < 0.48 * remainder.rate();
       ++h) {
    Partial partial = fundamental.seed(h, remainder.channels());
    refit(partial, remainder);
    if (fundamental.coherence(partial) < kLeastCoherence ||
        energy(partial) < floor * floor * seconds) {
      synthesis::add_partial(remainder, partial, 1);
      ++missing;
      continue;
    }
    missing = 0;
    fundamental.learn(partial);
    harmonics.push_back(std::move(partial));
  }
  voice = {fundamental.path().time, fundamental.path().frequency};
  return harmonics;
}

void group_steady_harmonics(std::vector<Partial>& partials, std::vector<Voice>& voices) {
  constexpr double kTogether = 0.03;  // s
  constexpr double kExact = 5e-5;     // a piano's second partial is further off than this
  std::vector<std::pair<double, Partial*>> free;
  for (Partial& partial : partials) {
    if (partial.voice == kNone) free.emplace_back(mean_hz(partial), &partial);
  }
  std::stable_sort(free.begin(), free.end(), [](auto& a, auto& b) { return a.first < b.first; });
  for (auto root = free.begin(); root != free.end(); ++root) {
    const Partial& lowest = *root->second;
    if (lowest.voice != kNone || root->first < 1) continue;
    std::vector<std::pair<int, Partial*>> group{{1, root->second}};
    for (auto other = root + 1; other != free.end(); ++other) {
      if (other->second->voice != kNone ||
          std::abs(other->second->time[0] - lowest.time[0]) > kTogether)
        continue;
      const double ratio = other->first / root->first;
      const auto harmonic = static_cast<int>(std::lround(ratio));
      if (harmonic > group.back().first && harmonic <= group.back().first + kMostMissing &&
          std::abs(ratio / harmonic - 1) < kExact) {
        group.emplace_back(harmonic, other->second);
      }
    }
    if (group.size() < 3) continue;
    for (const auto& [harmonic, partial] : group) {
      partial->voice = static_cast<std::int32_t>(voices.size());
      partial->harmonic = harmonic;
    }
    voices.push_back({lowest.time, lowest.frequency});
  }
}

}  // namespace partita::partials
