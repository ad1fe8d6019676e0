#include "libmodel/vocoder/engine/close_tones.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::vocoder {
namespace {

constexpr float kDeepLockStrength =
    0.05;  // of the harmonic lock: more would detune such close harmonics
constexpr float kLeastWindow = 0.05;  // limits the inverse window, far outside the main frame

}  // namespace

CloseTones::CloseTones(const LongWindow& scale, std::size_t size, int rate, std::size_t channels)
    : long_(scale, size, rate, channels),
      main_(size),
      inverse_(long_.window()),
      piece_(rate, channels, long_.window()),
      unwindow_(dsp::hann(long_.window())),
      turns_(channels, std::vector<float>(long_.power().size())),
      last_turns_(turns_),
      phasors_(long_.power().size()),
      shares_(long_.needs().size()),
      led_(shares_) {
  for (float& x : unwindow_) x = 0.25F / std::max(x, kLeastWindow);  // as `Stft` scales
  main_.analyse(piece_, 0, main_.size(), cut_);                      // builds the window
}

void CloseTones::clear() {
  long_.clear();
  last_.reset();
  active_ = false;
  std::ranges::fill(led_, 0.0F);
}

void CloseTones::yield_to(std::span<const float> shares) {
  for (std::size_t k = 0; k < std::min(shares.size(), led_.size()); ++k) {
    if (shares[k] > 0.5F) led_[k] = 0;
  }
}

void CloseTones::advance_phases(Sample slip, std::span<const float> main_turns) {
  turns_.swap(last_turns_);
  const auto turn = [&](const LongFrame::Peak& peak, std::span<float> turns) {
    const std::size_t cell = long_.cell(peak.bin);
    const double angle = led_[cell] == 0
                             ? main_turns[cell]
                             : last_turns_[peak.channel][peak.bin] +
                                   static_cast<double>(peak.frequency) * slip / long_.window();
    std::fill_n(&turns[peak.low], peak.high - peak.low,
                static_cast<float>(angle - dsp::nearest(angle)));
  };
  for (const auto& peak : long_.peaks()) turn(peak, turns_[0]);
  lock_.pull({long_.power(), long_.frequency(), turns_[0]}, long_.deep_note(), long_.bin_hz(),
             kDeepLockStrength);
  std::fill(turns_.begin() + 1, turns_.end(), turns_[0]);
  for (const auto& peak : long_.channel_peaks()) turn(peak, turns_[peak.channel]);
}

void CloseTones::render() {
  const auto shifted = inverse_.spectrum().first(phasors_.size());
  for (std::size_t c = 0; c < piece_.channels(); ++c) {
    dsp::from_turns(phasors_, turns_[c]);
    std::ranges::copy(long_.spectra()[c], inverse_.spectrum().begin());
    dsp::multiply(shifted, shifted, phasors_);
    inverse_.inverse();
    dsp::multiply(piece_[c], inverse_.samples(), unwindow_);
  }
}

void CloseTones::resolve(const Source::Piece& sound, const Frame& frame,
                         std::span<const float> kept, std::span<float> turns, Spectra& spectra) {
  // One long frame is reused for the following main frames, while they lie well inside it.
  const Sample window = long_.window();
  const Sample life = active_ ? window / 6 : window / 4;
  const Frame last = last_.value_or(frame);
  if (!last_ || frame.target - last.target >= life || frame.source - last.source >= window / 4) {
    active_ = long_.read(sound, frame.source);
    if (active_) {
      advance_phases((frame.target - last.target) - (frame.source - last.source), turns);
      render();
    }
    std::ranges::copy(long_.needs(), shares_.begin());
    led_ = shares_;
    last_ = frame;
  }
  if (!active_) return;
  for (std::size_t k = 0; k < std::min(kept.size(), shares_.size()); ++k) {
    shares_[k] *= kept[k];
    led_[k] *= kept[k];
  }
  main_.analyse(piece_, window / 2 + frame.target - last_.value_or(frame).target, main_.size(),
                cut_);
  for (std::size_t k = 0; k < shares_.size(); ++k) {
    if (shares_[k] == 0) continue;
    Complex moved;
    for (std::size_t c = 0; c < spectra.channels(); ++c) {
      const Complex blend = spectra[c][k] + shares_[k] * (cut_[c][k] - spectra[c][k]);
      moved += blend * std::conj(spectra[c][k]);
      spectra[c][k] = blend;
    }
    turns[k] = wrap_turns(turns[k] + std::arg(moved) / static_cast<float>(dsp::kTau));
  }
}

}  // namespace partita::vocoder
