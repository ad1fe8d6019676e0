#include "libmodel/papers/derrien/frame_pursuit.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/papers/derrien/parameters.hpp"

namespace partita::derrien {
namespace {

// Of the strongest bin's power. Below it lie the window's own leakage, which is no baseline.
constexpr float kDeepestBaseline = 1e-7F;
// The products are measured anew when the remainder has fallen by this factor in energy, so that
// their errors stay about 50 dB below it.
constexpr double kRemeasureShare = 1e-3;
constexpr std::size_t kMostAtoms = kFrame / 2;  // as many numbers as the frame has samples

double energy_of(const Audio& frame) {
  double sum = 0;
  for (std::size_t c = 0; c < frame.channels(); ++c) sum += dsp::dot(frame[c], frame[c]);
  return sum;
}

}  // namespace

FramePursuit::FramePursuit(std::size_t channels, double top_hz, const Settings& settings)
    : share_left_(dsp::db_to_power(-settings[kSnr])),
      least_share_(dsp::square(settings[kCorrelation])),
      filter_(settings.on(kFilter)),
      bins_(static_cast<std::size_t>(std::min(top_hz / kRate, 0.5) * kFrame)),
      window_(dsp::hann(kFrame)),
      framer_(std::vector<float>(kFrame, 1), kFrame),
      products_(channels, top_hz / kRate) {}

Audio FramePursuit::flattened(const Audio& frame) {
  const auto power = framer_.power_around(frame, kFrame / 2).first(bins_);
  const float floor = kDeepestBaseline * std::ranges::max(power);
  if (!(floor > 0)) return frame;
  const double middle = (bins_ - 1.0) / 2;
  double moment = 0, spread = 0;
  for (std::size_t k = 0; k < bins_; ++k) {
    moment += (k - middle) * std::log(power[k] + floor);
    spread += dsp::square(k - middle);
  }
  const double step = std::exp(-moment / spread / 2);  // the gain of each bin over the one before

  Audio flat(frame.rate(), frame.channels(), kFrame);
  for (std::size_t c = 0; c < frame.channels(); ++c) {
    const auto spectrum = framer_.spectrum_around(frame[c], kFrame / 2);
    double gain = std::pow(step, -middle) / kFrame;
    for (std::size_t k = 0; k < spectrum.size(); ++k) {
      spectrum[k] *= static_cast<float>(gain);
      if (k < bins_) gain *= step;
    }
    framer_.fft().inverse();
    std::ranges::copy(framer_.fft().samples(), flat[c].begin());
  }
  return flat;
}

Picks FramePursuit::run(const Audio& sound, dsp::Sample first) {
  const std::size_t channels = sound.channels();
  Audio remainder(kRate, channels, kFrame);
  for (std::size_t c = 0; c < channels; ++c)
    dsp::read_frame(sound[c], first, window_, remainder[c]);
  Audio flat = filter_ ? flattened(remainder) : remainder;

  Picks picks;
  std::vector<dsp::Complex> taken(channels);
  const auto take_from = [&](Audio& frame, const dsp::GaborShape& shape) {
    for (std::size_t c = 0; c < channels; ++c) {
      taken[c] = shape.projection(wave_.correlate(frame[c]));
      wave_.add_to(frame[c], -taken[c]);
    }
  };
  double energy = energy_of(flat);
  const double enough = share_left_ * energy;
  for (double measured = HUGE_VAL; energy > enough && picks.waveforms.size() < kMostAtoms;) {
    if (energy < kRemeasureShare * measured) {
      products_.measure(flat);
      measured = energy;
    }
    const Waveform best = products_.strongest();
    wave_.place(best.shape(), 0, kFrame);
    take_from(flat, best.shape());
    // The share of the energy that an atom takes is the square of its correlation.
    const double left = energy_of(flat);
    if (!(energy - left > least_share_ * energy)) break;
    energy = left;
    products_.subtract(best, taken);
    take_from(remainder, best.shape());
    picks.waveforms.push_back(best);
    picks.amplitudes.insert(picks.amplitudes.end(), taken.begin(), taken.end());
  }
  return picks;
}

}  // namespace partita::derrien
