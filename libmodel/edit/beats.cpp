#include "libmodel/edit/beats.hpp"

#include <algorithm>

#include "libmodel/model/knot_path.hpp"

namespace partita::edit {

SideBands::SideBands(const Knots& partial, double time)
    : time_(time), channels_(partial.channels()) {
  // Samples of the partial to each side. Their window resolves as finely as the notes' own, and
  // their rate holds a beat of 40 Hz.
  constexpr int kReach = 7, kBands = 2 * kReach + 1;
  constexpr double kSpacing = 0.0125;  // s
  Knots samples;
  std::vector<double> window;
  double total = 1e-300;
  for (int n = -kReach; n <= kReach; ++n) {
    const double at = time + n * kSpacing;
    if (at < partial.time.front() || at > partial.time.back()) continue;
    append_knot_at(samples, partial, at);
    window.push_back(dsp::square(std::cos(dsp::kPi / 2 * n / (kReach + 1))));
    const double power = window.back() * knot_power(samples, samples.size() - 1);
    centre_hz_ += power * samples.frequency.back();
    total += power;
  }
  centre_hz_ /= total;
  power_ = total / (kReach + 1);
  for (int band = -kReach; band <= kReach; ++band)
    hz_.push_back(centre_hz_ + band / (kBands * kSpacing));
  bands_.resize(kBands * channels_);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const double age = samples.time[k] - time;
    const auto step = std::polar(1.0, -dsp::kTau * (hz_[1] - hz_[0]) * age);
    for (std::size_t c = 0; c < channels_; ++c) {
      auto term = std::complex<double>(phasor(samples, k, c)) *
                  std::polar(window[k] / kBands, -dsp::kTau * hz_[0] * age);
      for (int band = 0; band < kBands; ++band, term *= step) bands_[band * channels_ + c] += term;
    }
  }
}

bool SideBands::append_filtered(std::span<const double> gains, std::int32_t note, Atoms& to) const {
  constexpr double kNegligible = 1e-3;  // of the partial's power
  std::vector<std::complex<double>> sums(channels_);
  for (std::size_t n = 0; n < bands_.size(); ++n)
    sums[n % channels_] += gains[n / channels_] * bands_[n];
  double power = 0;
  for (const auto& sum : sums) power += dsp::power(sum);
  if (!(power > kNegligible * power_)) return false;
  to.time.push_back(time_);
  to.duration.push_back(2 * kHopSeconds);
  to.frequency.push_back(centre_hz_);
  to.note.push_back(note);
  for (const auto& sum : sums) {
    to.amplitude.push_back(std::abs(sum));
    to.phase.push_back(std::arg(sum));
  }
  return true;
}

}  // namespace partita::edit
