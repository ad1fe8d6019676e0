#include "libmodel/vocoder/pitch/top_band.hpp"

#include <algorithm>

#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/spectral_floor.hpp"
#include "libmodel/vocoder/engine/frozen_noise.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"
#include "libmodel/vocoder/pitch/envelope.hpp"

namespace partita::vocoder {
namespace {

constexpr double kTopBandSeconds = 0.012;  // too short to show the harmonics of speech
constexpr double kLowestTopHz = 1500;  // below it, the floor between a voice's formants is wanted
constexpr float kLoudestNoise = 6;     // times the floor, in power: a higher peak is a tone
// Of the Nyquist frequency: the band in which resampling fades the source out.
constexpr SoftThreshold kResampled{0.98, 0.92};
constexpr SoftThreshold kBreathyVoice{0.9, 0.6};  // periodicity: a clean note must not gain a hiss

}  // namespace

TopBand::TopBand(int rate, std::size_t channels)
    : stft_(frame_size(kTopBandSeconds, rate)),
      long_(dsp::hann(3 * stft_.size()), 3 * stft_.size()),
      voicing_(long_.size(), long_.size(), rate),
      sum_(rate, channels, 0, stft_.size()),
      finished_{Audio(rate, channels, hop())},
      source_(channels, stft_.bins()),
      noise_(channels, stft_.bins()),
      power_(stft_.bins()),
      floor_(hearing::floor_size(stft_.bins()) + 1),
      turns_(stft_.bins()),
      phasors_(stft_.bins()) {
  stft_.analyse(finished_, 0, stft_.size(), source_);  // builds the window
  restart();
}

void TopBand::restart() {
  sum_.clear(-3 * hop());
  finished_.first = sum_.first() - hop();
  quiet_frames_ = 4;
  unvoiced_ = 1;
}

void TopBand::measure_voicing(const Source::Piece& sound, Sample source) {
  const auto power = long_.power_around(sound.audio, source - sound.first);
  const float hz = voicing_.read(power).hz;
  // Tilted, so that a cymbal over a bass note counts as noise.
  for (std::size_t k = 0; k < power.size(); ++k)
    power[k] *= dsp::square(static_cast<float>(k) / power.size());
  unvoiced_ = kBreathyVoice(voicing_.periodicity(power, hz));
}

void TopBand::fill(double pitch, double formant) {
  source_.power(power_);
  hearing::spectral_floor(power_, floor_);
  random_phasors(centre(), turns_, phasors_);
  const auto top = static_cast<double>(power_.size() - 1);
  const double lowest = kLowestTopHz * stft_.size() / finished_.audio.rate();
  for (std::size_t k = 0; k < power_.size(); ++k) {
    const auto from = static_cast<std::size_t>(std::min(k / formant + 0.5, top + 1));
    float gain = 0;
    if (from < power_.size() && k >= lowest) {
      const float wanted = hearing::floor_at(floor_, from) + 1e-30F;
      const float supply = dsp::square(EnvelopeShifter::kMostGain) *
                           hearing::floor_at(floor_, std::min(k / pitch, top));
      const float supplied = std::min(supply / wanted, 1.0F) * kResampled(k / pitch / top);
      const float noise = std::min(kLoudestNoise * wanted / (power_[from] + 1e-30F), 1.0F);
      // Frames of random phase add in power, which at this overlap loses a factor of 4.
      gain = std::sqrt(4 * unvoiced_ * (1 - supplied) * noise / static_cast<float>(formant));
    }
    for (std::size_t c = 0; c < noise_.channels(); ++c) {
      noise_[c][k] = gain == 0 ? 0 : gain * phasors_[k] * source_[c][from];
    }
  }
}

void TopBand::advance(const Source::Piece& sound, Sample source, double pitch, double formant) {
  if (formant > pitch) {
    stft_.analyse(sound.audio, source - sound.first, stft_.size(), source_);
    if (centre() / hop() % 2 == 0) measure_voicing(sound, source);
    fill(pitch, formant);
    stft_.synthesise(noise_, centre(), stft_.size(), sum_);
    quiet_frames_ = 0;
  } else {
    stft_.add_silence(centre(), stft_.size(), sum_);
    quiet_frames_ = std::min(quiet_frames_ + 1, 4);
  }
  finished_.first = sum_.first();
  sum_.take(finished_);
}

}  // namespace partita::vocoder
