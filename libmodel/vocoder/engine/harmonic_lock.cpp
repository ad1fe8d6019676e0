#include "libmodel/vocoder/engine/harmonic_lock.hpp"

#include <algorithm>

namespace partita::vocoder {
namespace {

constexpr float kPeriodic = 0.95;           // a chord seldom reaches it
constexpr std::size_t kMostHarmonics = 60;  // higher ones are blurred by any vibrato
constexpr std::size_t kAngles = 512;        // eight for each cycle of the highest harmonic
constexpr double kMostMistuning = 0.15;     // of the fundamental
constexpr float kLeastPower = 1e-7;         // of the strongest harmonic: below it lies leakage
constexpr float kSurePower = 1e-3;  // of the strongest: enough to correct the fundamental by
constexpr float kLeastLowAmplitude = 0.03;  // of the strongest, for one of the first three

}  // namespace

HarmonicLock::HarmonicLock() : search_(kAngles) { harmonics_.reserve(kMostHarmonics); }

void HarmonicLock::find_harmonics(const Bins& bins, float fundamental) {
  const auto power = bins.power;
  harmonics_.clear();
  double weighted_sum = 0;
  double weight_sum = 0;
  float strongest = 0;
  for (std::size_t h = 1; h <= kMostHarmonics; ++h) {
    const auto low = static_cast<std::size_t>((h - 0.5F) * fundamental + 1);
    const auto high = static_cast<std::size_t>((h + 0.5F) * fundamental + 1);
    if (high > power.size() || high <= low) break;
    const std::size_t peak = std::max_element(&power[low], &power[high - 1] + 1) - power.data();
    const float frequency = bins.frequency[peak];
    strongest = std::max(strongest, power[peak]);
    // What is out of tune belongs to another sound, and pulling it would bend its pitch.
    if (std::abs(frequency - h * fundamental) > kMostMistuning * fundamental) continue;
    if (!(power[peak] > kLeastPower * strongest)) continue;
    harmonics_.push_back({h, peak, low, high, std::sqrt(power[peak])});
    weighted_sum += static_cast<double>(power[peak]) * h * frequency;
    weight_sum += static_cast<double>(power[peak]) * h * h;
    if (h > 2 && power[peak] > kSurePower * strongest) fundamental = weighted_sum / weight_sum;
  }
}

float HarmonicLock::best_angle(std::span<const float> turns) {
  std::ranges::fill(search_.spectrum(), Complex{});
  for (const Harmonic& h : harmonics_) {
    search_.spectrum()[h.number] = std::polar<float>(h.weight, -dsp::kTau * turns[h.peak]);
  }
  search_.inverse();
  const auto fit = search_.samples();
  const float coarse = static_cast<float>(std::ranges::max_element(fit) - fit.begin()) / kAngles;
  // Least squares from there, weighted by power, so that the strong harmonics barely move.
  double weighted_sum = 0;
  double weight_sum = 0;
  for (const Harmonic& h : harmonics_) {
    const double weight = dsp::square<double>(h.weight) * h.number;
    weighted_sum += weight * wrap_turns(turns[h.peak] - h.number * coarse);
    weight_sum += weight * h.number;
  }
  return coarse + static_cast<float>(weighted_sum / weight_sum);
}

void HarmonicLock::pull(const Bins& bins, Voicing voicing, double bin_hz, float share) {
  if (voicing.periodicity < kPeriodic) return;
  find_harmonics(bins, voicing.hz / bin_hz);
  if (harmonics_.size() < 2) return;
  // The notes of a chord come close to the upper harmonics of a root that is not there.
  const auto is_low =
      [strongest = std::ranges::max(harmonics_, {}, &Harmonic::weight).weight](const Harmonic& h) {
        return h.number <= 3 && h.weight > kLeastLowAmplitude * strongest;
      };
  if (std::ranges::none_of(harmonics_, is_low)) return;
  const auto turns = bins.turns;
  const float angle = best_angle(turns);
  for (const Harmonic& h : harmonics_) {
    const float step = share * wrap_turns(h.number * angle - turns[h.peak]);
    for (std::size_t k = h.low; k < h.high; ++k) turns[k] += step;
  }
}

}  // namespace partita::vocoder
