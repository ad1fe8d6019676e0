#include "libmodel/vocoder/engine/long_frame.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"
#include "libmodel/vocoder/engine/regions.hpp"
#include "libmodel/vocoder/engine/rotation.hpp"

namespace partita::vocoder {
namespace {

// Unrest is the squared change of the magnitudes over a quarter of a window, as a share of the
// power. Noise scores about 0.25. Less steady tones are better served by following their level.
constexpr float kSteady = 0.005, kUnsteady = 0.015;
// An attack midway between two frames leaves their magnitudes alike, but moves within the window.
constexpr float kDriftWeight = 0.25;  // gives a click an unrest of 0.5
// The share of the power that has a close neighbour, and would be rotated wrongly.
constexpr double kSparse = 0.01, kCrowded = 0.04;
// Between tones that hardly change at all, even the main window's side lobes are heard.
constexpr double kPure = 1e-4, kImpure = 4e-4;  // unrest
// Neighbours make a measured frequency jitter. A change this small is mostly that, and is smoothed.
constexpr float kJitterBins = 0.01, kJitterShare = 0.15;
constexpr float kLeak = 0.4;  // in power, to the next cell: a little more than a tone leaks

// The main window cannot part the harmonics of a deep note at all, so more unrest is put up with.
constexpr float kDeepHz = 60;
constexpr double kUnpitched = 0.3, kPitched = 0.5;        // the frame's periodicity
constexpr double kInharmonic = 0.1, kHarmonicCell = 0.3;  // the same, in one cell
constexpr double kDeepSteady = 0.4, kDeepUnsteady = 0.8;

constexpr float kFastestVibratoHz = 12;  // faster modulation is heard as a timbre
constexpr float kUnevenShare = 0.025;    // of a step: three semitones in a row are less even
constexpr double kUnmodulated = 0.005, kModulated = 0.02;  // sidebands over the crowded power

constexpr float kOtherToneHz = 2.5;  // reverberation moves a tone less from channel to channel
constexpr float kLeastStray = 1e-4;  // of a channel's strongest power: weaker peaks may be leakage
constexpr std::size_t kEdgeCells = 3;  // at the top, which tones above it reach

void leak(std::span<float> cells) {
  for (std::size_t k = 1; k < cells.size(); ++k) cells[k] += kLeak * cells[k - 1];
  for (std::size_t k = cells.size() - 1; k > 0; --k) cells[k - 1] += kLeak * cells[k];
}

}  // namespace

LongFrame::LongFrame(const Scale& scale, std::size_t main_size, int rate, std::size_t channels)
    : stft_(std::max(frame_size(scale.window_seconds, rate), main_size)),
      cells_per_bin_(static_cast<float>(main_size) / stft_.size()),
      bin_hz_(static_cast<float>(rate) / stft_.size()),
      crowded_bins_(scale.crowded_hz / bin_hz_),
      pure_crowded_bins_(scale.pure_crowded_hz / bin_hz_),
      bins_(std::min<std::size_t>(scale.top_hz / bin_hz_, stft_.bins())),
      now_(channels, stft_.bins()),
      earlier_(now_),
      power_(stft_.bins()),
      frequency_(bins_),
      by_bin_(bins_),
      comb_(bins_),
      total_(cell(bins_ - 1) + 1),
      unrest_(total_),
      needs_(total_),
      by_cell_(total_),
      cell_ends_(total_.size()) {
  if (scale.for_deep_notes) reader_.emplace(stft_.size(), stft_.size(), rate);
  for (std::size_t j = 0; j < bins_; ++j) cell_ends_[cell(j)] = j + 1;
  peaks_.reserve(bins_);
  strays_.reserve(bins_ * channels);
  stft_.analyse(Audio(rate, channels, 0), 0, stft_.size(), now_);  // builds the window
}

void LongFrame::clear() {
  centre_.reset();
  std::ranges::fill(frequency_, 0.0F);
}

float LongFrame::frequency_at(std::size_t channel, std::size_t bin) const {
  const float lag_turns = static_cast<float>(lag_) / window();
  const float turns = std::arg(now_[channel][bin] * std::conj(earlier_[channel][bin])) / dsp::kTau;
  return bin + wrap_turns(turns - wrap_turns(bin * lag_turns)) / lag_turns;
}

void LongFrame::pool(std::span<const float> by_bin, std::span<float> cells) const {
  for (std::size_t k = 0, j = 0; k < cells.size(); ++k) {
    float sum = 0;
    for (; j < cell_ends_[k]; ++j) sum += by_bin[j];
    cells[k] = sum;
  }
  leak(cells);
}

void LongFrame::judge_steadiness() {
  const auto pool_over_channels = [&](std::span<float> sums, std::span<float> cells, auto measure) {
    std::ranges::fill(sums, 0.0F);
    for (std::size_t c = 0; c < now_.channels(); ++c) {
      const Complex* now = now_[c].data();
      const Complex* earlier = earlier_[c].data();
      for (std::size_t j = 1; j < bins_; ++j) sums[j] += measure(now + j, earlier + j);
    }
    pool(sums, cells);
  };
  pool_over_channels(std::span(power_).first(bins_), total_,
                     [](const Complex* now, const Complex*) { return dsp::power(*now); });
  pool_over_channels(by_bin_, unrest_, [](const Complex* now, const Complex* earlier) {
    return dsp::square(std::sqrt(dsp::power(*now)) - std::sqrt(dsp::power(*earlier)));
  });
  // The phase from one bin to the next tells where in the window the sound lies.
  pool_over_channels(by_bin_, by_cell_, [](const Complex* now, const Complex* earlier) {
    return (now[0] * std::conj(now[-1]) - earlier[0] * std::conj(earlier[-1])).imag();
  });
  const float to_quarter = dsp::square(0.25F * window() / lag_);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    total_[k] += 1e-30F;
    unrest_[k] = to_quarter * ((unrest_[k] + 1e-30F) / total_[k] +
                               kDriftWeight * dsp::square(by_cell_[k] / total_[k]));
    needs_[k] = ramp(unrest_[k], kUnsteady, kSteady);
  }
}

void LongFrame::admit_deep_note() {
  const Voicing found = reader_ ? reader_->read(power_) : Voicing();
  deep_note_ = found.hz < kDeepHz && found.periodicity > kUnpitched ? found : Voicing();
  if (deep_note_.hz == 0) return;
  for (std::size_t j = 0; j < bins_; ++j) by_bin_[j] = wrap_turns(j * bin_hz_ / found.hz);
  dsp::from_turns(comb_, by_bin_);
  for (std::size_t j = 0; j < bins_; ++j) by_bin_[j] = power_[j] * comb_[j].real();
  pool(by_bin_, by_cell_);
  const float pitched = ramp(found.periodicity, kUnpitched, kPitched);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    const float harmonic = ramp(by_cell_[k] / total_[k], kInharmonic, kHarmonicCell);
    needs_[k] =
        std::max(needs_[k], pitched * harmonic * ramp(unrest_[k], kDeepUnsteady, kDeepSteady));
  }
}

void LongFrame::find_peaks() {
  peaks_.clear();
  for_each_region(power(), [&](std::size_t low, std::size_t bin, std::size_t high) {
    std::size_t strongest = 0;
    for (std::size_t c = 1; c < now_.channels(); ++c) {
      if (dsp::power(now_[c][bin]) > dsp::power(now_[strongest][bin])) strongest = c;
    }
    float at = needs_[cell(bin)] > 0 && bin > 0 ? frequency_at(strongest, bin) : bin;
    if (std::abs(at - frequency_[bin]) < kJitterBins)
      at = std::lerp(frequency_[bin], at, kJitterShare);
    peaks_.push_back({low, bin, high, strongest, at, power_[bin]});
    std::fill_n(&frequency_[low], high - low, at);
  });
}

void LongFrame::find_strays() {
  strays_.clear();
  for (std::size_t c = 0; c < now_.channels() && now_.channels() > 1; ++c) {
    std::ranges::transform(now_[c].first(bins_), by_bin_.begin(), dsp::power<float>);
    const float least = kLeastStray * std::ranges::max(by_bin_);
    for_each_region(by_bin_, [&](std::size_t low, std::size_t bin, std::size_t high) {
      const float own = by_bin_[bin];
      if (bin == 0 || needs_[cell(bin)] == 0 || !(own > least)) return;
      // Under a stronger channel, the cell's unrest says nothing of this one.
      if (dsp::square(std::sqrt(own) - std::abs(earlier_[c][bin])) > kUnsteady * own) return;
      const float at = frequency_at(c, bin);
      if (std::abs(at - frequency_[bin]) * bin_hz_ > kOtherToneHz)
        strays_.push_back({low, bin, high, c, at, own});
    });
  }
}

void LongFrame::judge_crowding() {
  constexpr float kLobeOverPeak = 1.5;  // the power of a Hann window's main lobe
  std::ranges::fill(by_cell_, 0.0F);
  for (auto a = peaks_.begin(); a != peaks_.end(); ++a) {
    const float purity = ramp(unrest_[cell(a->bin)], kImpure, kPure);
    const float reach = purity > 0 ? pure_crowded_bins_ : crowded_bins_;
    for (auto b = a + 1; b != peaks_.end() && b->bin - a->bin < reach; ++b) {
      const float weaker =
          std::min(a->power, b->power) * (b->bin - a->bin < crowded_bins_ ? 1 : purity);
      by_cell_[cell(a->bin)] += weaker;
      by_cell_[cell(b->bin)] += weaker;
    }
  }
  for (const Peak& stray : strays_) by_cell_[cell(stray.bin)] += 2 * stray.power;
  leak(by_cell_);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    needs_[k] *= ramp(kLobeOverPeak * by_cell_[k] / total_[k], kSparse, kCrowded);
  }
  if (bins_ < stft_.bins()) std::ranges::fill(std::span(needs_).last(kEdgeCells), 0.0F);
}

/// Vibrato and tremolo show as steady lines at even steps. They must follow the time map.
void LongFrame::spare_modulation() {
  const float reach = kFastestVibratoHz / bin_hz_;
  const std::vector<float>& crowding = by_cell_;
  std::vector<float>& sidebands = unrest_;  // which has served
  std::ranges::fill(sidebands, 0.0F);
  for (auto middle = peaks_.begin(); middle != peaks_.end(); ++middle) {
    for (auto low = std::reverse_iterator(middle);
         low != peaks_.rend() && middle->bin - low->bin < reach; ++low) {
      for (auto high = middle + 1; high != peaks_.end() && high->bin - middle->bin < reach;
           ++high) {
        const float step = (high->frequency - low->frequency) / 2;
        if (std::abs(low->frequency + step - middle->frequency) > kUnevenShare * step) continue;
        sidebands[cell(middle->bin)] += std::min({low->power, middle->power, high->power});
      }
    }
  }
  leak(sidebands);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    needs_[k] *= ramp(sidebands[k] / (crowding[k] + 1e-30F), kModulated, kUnmodulated);
  }
}

bool LongFrame::read(const Source::Piece& sound, Sample centre) {
  lag_ = centre - centre_.value_or(centre);
  centre_ = centre;
  if (8 * lag_ >= window() && 3 * lag_ <= window()) {
    std::swap(now_, earlier_);
  } else {
    lag_ = window() / 4;
    stft_.analyse(sound.audio, centre - lag_ - sound.first, stft_.size(), earlier_);
  }
  stft_.analyse(sound.audio, centre - sound.first, stft_.size(), now_);
  judge_steadiness();
  admit_deep_note();
  if (std::ranges::max(needs_) == 0) return false;
  find_peaks();
  find_strays();
  judge_crowding();
  spare_modulation();
  return std::ranges::max(needs_) > 0;
}

}  // namespace partita::vocoder
