#include "libmodel/analysis/partials/fundamental.hpp"

#include <algorithm>

#include "libmodel/analysis/partials/fitting.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

// Close enough to follow speech; no knots are closer than two periods.
constexpr double kVoiceSpacing = 0.016;  // s
// Each round of refinement brings the next round's harmonics within reach of the window.
constexpr std::array kRoundHarmonics{3, 8, 16};
constexpr double kNoiseReading = 2;  // the power over the noise up to which a reading has no vote
constexpr double kLeakage =
    1e-4;  // of the strongest harmonic: what the window lets in of other tones
constexpr double kMostTrust = 30;  // the same, from which a louder harmonic is no surer

// Slower than this share of the pitch a second, the tracker's long window follows every harmonic.
constexpr double kLeastMovement = 0.1;
constexpr double kLeastCoherence =
    4;  // the common slope over the halves' difference; beats reach 2
constexpr double kMovingShare = 0.25;  // of the time: a vibrato rests at its turns
constexpr double kLeastHeard = 0.4;    // of the time: a track that crosses by chance is no harmonic
constexpr double kBrief = 0.15;  // s: too short to tell, and for the tracker's windows to resolve
// Harmonics this close need windows so long that they run one note into the next.
constexpr double kDeepHz = 80;
constexpr double kSweepOctaves = 2;  // a second: even a lone tone then outruns the peak tracker
constexpr int kSweepCycles = 30;     // the falling body of a drum has fewer
constexpr int kFullSeries = 8;  // of the last round's harmonics: a chord's common root has fewer
constexpr double kPrior = 3;    // pieces' worth: a short note goes with the rest of its contour

}  // namespace

Fundamental::Fundamental(const Voice& contour, const Remainder& sound) {
  double cycles = 0;
  for (double time = contour.time.front(); time_.empty() || time_.back() < contour.time.back();) {
    const double hz = fundamental_at(contour, time);
    const double periods = 2 * std::max(std::round(kVoiceSpacing * hz / 2), 1.0);
    time_.push_back(time);
    cycles_.push_back(cycles);
    hz_.push_back(hz);
    time += periods / fundamental_at(contour, time + periods / hz / 2);
    cycles += periods;
  }
  for (const int harmonics : kRoundHarmonics) refine(sound, harmonics);
}

Fundamental::Reading Fundamental::read(const Remainder& sound, double multiple) const {
  const std::size_t channels = sound.channels();
  Knots carrier{time_, {}, std::vector<float>(size() * channels, 1), {}, {}, {}};
  for (std::size_t k = 0; k < size(); ++k) {
    carrier.frequency.push_back(multiple * hz_[k]);
    carrier.phase.insert(carrier.phase.end(), channels,
                         dsp::wrap(dsp::kTau * multiple * cycles_[k]));
  }
  Reading reading{local_phasors(carrier, sound), std::vector<double>(size())};
  for (std::size_t at = 0; at < reading.phasors.size(); ++at) {
    reading.power[at / channels] += dsp::power<double>(reading.phasors[at]);
  }
  return reading;
}

Knots Fundamental::harmonic(int number, const Reading& reading, std::size_t first,
                            std::size_t last) const {
  const std::size_t channels = reading.phasors.size() / size();
  Knots knots;
  for (std::size_t k = first; k < last; ++k) {
    knots.time.push_back(time_[k]);
    knots.frequency.push_back(static_cast<float>(number) * hz_[k]);
    for (const dsp::Complex phasor : std::span(reading.phasors).subspan(k * channels, channels)) {
      knots.amplitude.push_back(std::sqrt(dsp::power<double>(phasor)));
      knots.phase.push_back(dsp::wrap(dsp::kTau * number * cycles_[k] + std::arg(phasor)));
    }
  }
  return knots;
}

void Fundamental::refine(const Remainder& sound, int harmonics) {
  const std::size_t channels = sound.channels();
  const double highest = std::ranges::max(hz_);
  estimates_.assign(size() - 1, {});
  heard_.assign(size() - 1, 0);
  std::vector<std::pair<Reading, std::vector<double>>> measured;
  std::vector<double> strongest(size());
  Reading below = read(sound, 0.5);
  for (int h = 1; h <= harmonics && (h + 1) * highest < sound.nyquist(); ++h) {
    Reading above = read(sound, h + 0.5);
    const Reading& own = measured.emplace_back(read(sound, h), noise_between(below, above)).first;
    for (std::size_t k = 0; k < size(); ++k) strongest[k] = std::max(strongest[k], own.power[k]);
    below = std::move(above);
  }
  for (int h = 1; h <= std::ssize(measured); ++h) {
    auto& [own, noise] = measured[h - 1];
    for (std::size_t k = 0; k < size(); ++k) noise[k] += kLeakage * strongest[k];
    for (std::size_t k = 0; k + 1 < size(); ++k) {
      std::complex<double> phase_step;
      for (std::size_t at = k * channels; at < (k + 1) * channels; ++at) {
        phase_step += std::complex<double>(own.phasors[at + channels]) *
                      std::conj(std::complex<double>(own.phasors[at]));
      }
      const double snr = std::max(
          std::min(own.power[k] / noise[k], own.power[k + 1] / noise[k + 1]) - kNoiseReading, 0.0);
      const double weight = h * h * snr / (1 + snr / kMostTrust);
      if (snr > 0) ++heard_[k];
      Estimate& estimate = estimates_[k][h / 2 % 2];
      estimate.hz += weight * (cycles_[k + 1] - cycles_[k] + std::arg(phase_step) / dsp::kTau / h) /
                     (time_[k + 1] - time_[k]);
      estimate.weight += weight;
    }
  }
  std::vector<double> advances(size() - 1);
  for (std::size_t k = 0; k < advances.size(); ++k) {
    auto& [one, other] = estimates_[k];
    const double span = time_[k + 1] - time_[k];
    // The contour so far has a vote too, and holds where no harmonic is heard.
    const double held = kNoiseReading * harmonics;
    advances[k] = dsp::kTau * (span * (one.hz + other.hz) + held * (cycles_[k + 1] - cycles_[k])) /
                  (one.weight + other.weight + held);
    one.hz /= one.weight + 1e-300;
    other.hz /= other.weight + 1e-300;
  }
  for (std::size_t k = 0; k < advances.size(); ++k)
    cycles_[k + 1] = cycles_[k] + advances[k] / dsp::kTau;
  derive_frequencies(time_, advances, std::vector<double>(size(), 1), hz_, sound.nyquist());
}

Fundamental::Movement Fundamental::movement(double start, double end) const {
  constexpr std::size_t kApart = 2;
  Movement movement;
  for (std::size_t k = 0; k + kApart < estimates_.size(); ++k) {
    if (time_[k] < start || time_[k + kApart + 1] > end) continue;
    std::array<double, 2> slopes{};
    ++movement.pieces;
    double weight = 1;
    for (std::size_t half = 0; half < 2; ++half) {
      const Estimate& before = estimates_[k][half];
      const Estimate& after = estimates_[k + kApart][half];
      weight = std::min({weight, before.weight / kMostTrust, after.weight / kMostTrust});
      slopes[half] = (after.hz - before.hz) / hz_[k] / (time_[k + kApart] - time_[k]);
    }
    const double together = std::abs(slopes[0] + slopes[1]) / 2;
    const double apart = std::abs(slopes[0] - slopes[1]) / 2;
    if (together > kLeastMovement && together > kLeastCoherence * apart) movement.moving += weight;
    if (apart > kLeastMovement && apart > kLeastCoherence * together) movement.moving -= weight;
    movement.heard += weight;
  }
  return movement;
}

bool Fundamental::moves(double start, double end, bool crowded) const {
  const Movement own = movement(start, end);
  const Movement all = movement(time_.front(), time_.back());
  const double usual = all.moving / std::max(all.heard, kLeastHeard * all.pieces + 1);
  const double heard = std::max(own.heard, kLeastHeard * own.pieces);
  return own.moving + kPrior * usual > (crowded ? 2 : 1) * kMovingShare * (heard + kPrior);
}

bool Fundamental::outruns_peaks(double start, double end, bool crowded) const {
  double deep = 0;
  double swept = 0;
  double cycles = 0;
  for (std::size_t k = 0; k < heard_.size(); ++k) {
    if (time_[k] < start || time_[k] >= end) continue;
    if (hz_[k] < kDeepHz && heard_[k] >= kFullSeries) deep += time_[k + 1] - time_[k];
    if (heard_[k] == 0) continue;
    swept += std::log2(hz_[k + 1] / hz_[k]);
    cycles += cycles_[k + 1] - cycles_[k];
  }
  const bool sweeps = std::abs(swept) > kSweepOctaves * (end - start) && cycles > kSweepCycles;
  return sweeps || deep > (end - start) / 2 ||
         (!crowded && time_.back() - time_.front() < kBrief) || moves(start, end, crowded);
}

bool Fundamental::has_series(double start, double end) const {
  int lead = 0;
  for (std::size_t k = 0; k < heard_.size(); ++k) {
    if (time_[k] >= start && time_[k] < end) lead += heard_[k] >= kRoundHarmonics[0] ? 1 : -1;
  }
  return lead >= 0;
}

void Fundamental::keep(double start, double end) {
  const auto first = std::ranges::lower_bound(time_, start) - time_.begin();
  const auto last = std::max(std::ranges::upper_bound(time_, end) - time_.begin(), first);
  const auto cut = [=](auto& column) { column = {column.begin() + first, column.begin() + last}; };
  cut(time_);
  cut(cycles_);
  cut(hz_);
  estimates_.clear();
  heard_.clear();
}

std::vector<double> noise_between(const Fundamental::Reading& below,
                                  const Fundamental::Reading& above) {
  const std::size_t count = below.power.size();
  std::vector<double> noise(count, 1e-60);
  for (std::size_t k = 0; k < count; ++k) {
    for (const std::size_t near : {k - (k > 0 ? 1 : 0), k, std::min(k + 1, count - 1)}) {
      noise[k] += (below.power[near] + above.power[near]) / 6;
    }
  }
  return noise;
}

}  // namespace partita::partials
