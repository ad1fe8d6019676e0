#include "libmodel/vocoder/engine/long_frame.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/vocoder/engine/phase_offsets.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"
#include "libmodel/vocoder/engine/regions.hpp"

namespace partita::vocoder {
namespace {

// Flux is the squared change of the magnitudes over a quarter of a window, as a share of the power.
// Noise has about 0.25. Less steady tones are better left to the main window, which follows their
// level.
constexpr SoftThreshold kSteadyFlux{0.015F, 0.005F};
// An attack midway between two frames leaves their magnitudes alike, but moves within the window.
constexpr float kDriftWeight = 0.25;  // gives a click a flux of 0.5
// The share of the power that has a close neighbour, and would get a wrong phase.
constexpr SoftThreshold kCrowdedShare{0.01, 0.04};
// Between tones that hardly change at all, even the main window's side lobes are heard.
constexpr SoftThreshold kPureFlux{4e-4, 1e-4};  // flux
// Neighbours make a measured frequency jitter. A change this small is mostly that, and is smoothed.
constexpr float kJitterBins = 0.01, kJitterShare = 0.15;
constexpr float kLeak = 0.4;  // in power, to the next cell: a little more than a tone leaks

// The main window cannot resolve the harmonics of a deep note at all, so more flux is tolerated.
constexpr float kDeepHz = 60;
constexpr SoftThreshold kPitchedFrame{0.3, 0.5};    // the frame's periodicity
constexpr SoftThreshold kHarmonicInCell{0.1, 0.3};  // the same, in one cell
constexpr SoftThreshold kDeepSteadyFlux{0.8, 0.4};

constexpr float kFastestVibratoHz = 12;  // faster modulation is heard as a timbre
constexpr float kUnevenShare = 0.025;    // of a step: three semitones in a row are less even
constexpr SoftThreshold kFewSidebands{0.02, 0.005};  // sidebands over the crowded power

constexpr float kOtherToneHz = 2.5;  // reverberation moves a tone less from channel to channel
constexpr float kLeastChannelPeak =
    1e-4;  // of a channel's strongest power: weaker peaks may be leakage
constexpr std::size_t kEdgeCells = 3;  // at the top, which tones above it reach

void leak(std::span<float> cells) {
  for (std::size_t k = 1; k < cells.size(); ++k) cells[k] += kLeak * cells[k - 1];
  for (std::size_t k = cells.size() - 1; k > 0; --k) cells[k - 1] += kLeak * cells[k];
}

}  // namespace

LongFrame::LongFrame(const LongWindow& scale, std::size_t main_size, int rate, std::size_t channels)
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
      flux_(total_),
      needs_(total_),
      by_cell_(total_),
      cell_ends_(total_.size()) {
  // A higher note has a subharmonic in the octave above the deep ones, which outweighs any in them.
  if (scale.for_deep_notes)
    reader_.emplace(stft_.size(), stft_.size(), rate, hearing::PitchRange{.high_hz = 2 * kDeepHz});
  for (std::size_t j = 0; j < bins_; ++j) cell_ends_[cell(j)] = j + 1;
  peaks_.reserve(bins_);
  channel_peaks_.reserve(bins_ * channels);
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

void LongFrame::measure_steadiness() {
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
  pool_over_channels(by_bin_, flux_, [](const Complex* now, const Complex* earlier) {
    return dsp::square(std::sqrt(dsp::power(*now)) - std::sqrt(dsp::power(*earlier)));
  });
  // The phase from one bin to the next tells where in the window the sound lies.
  pool_over_channels(by_bin_, by_cell_, [](const Complex* now, const Complex* earlier) {
    return (now[0] * std::conj(now[-1]) - earlier[0] * std::conj(earlier[-1])).imag();
  });
  const float to_quarter = dsp::square(0.25F * window() / lag_);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    total_[k] += 1e-30F;
    flux_[k] = to_quarter * ((flux_[k] + 1e-30F) / total_[k] +
                             kDriftWeight * dsp::square(by_cell_[k] / total_[k]));
    needs_[k] = kSteadyFlux(flux_[k]);
  }
}

void LongFrame::admit_deep_note() {
  const Voicing found = reader_ ? reader_->read(power_) : Voicing();
  deep_note_ = found.hz < kDeepHz && found.periodicity > kPitchedFrame.from ? found : Voicing();
  if (deep_note_.hz == 0) return;
  for (std::size_t j = 0; j < bins_; ++j) by_bin_[j] = wrap_turns(j * bin_hz_ / found.hz);
  dsp::from_turns(comb_, by_bin_);
  for (std::size_t j = 0; j < bins_; ++j) by_bin_[j] = power_[j] * comb_[j].real();
  pool(by_bin_, by_cell_);
  const float pitched = kPitchedFrame(found.periodicity);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    const float harmonic = kHarmonicInCell(by_cell_[k] / total_[k]);
    needs_[k] = std::max(needs_[k], pitched * harmonic * kDeepSteadyFlux(flux_[k]));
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

void LongFrame::find_channel_peaks() {
  channel_peaks_.clear();
  for (std::size_t c = 0; c < now_.channels() && now_.channels() > 1; ++c) {
    std::ranges::transform(now_[c].first(bins_), by_bin_.begin(), dsp::power<float>);
    const float least = kLeastChannelPeak * std::ranges::max(by_bin_);
    for_each_region(by_bin_, [&](std::size_t low, std::size_t bin, std::size_t high) {
      const float own = by_bin_[bin];
      if (bin == 0 || needs_[cell(bin)] == 0 || !(own > least)) return;
      // Under a stronger channel, the cell's flux says nothing of this one.
      if (dsp::square(std::sqrt(own) - std::abs(earlier_[c][bin])) >
          static_cast<float>(kSteadyFlux.from) * own)
        return;
      const float at = frequency_at(c, bin);
      if (std::abs(at - frequency_[bin]) * bin_hz_ > kOtherToneHz)
        channel_peaks_.push_back({low, bin, high, c, at, own});
    });
  }
}

void LongFrame::measure_crowding() {
  constexpr float kLobeOverPeak = 1.5;  // the power of a Hann window's main lobe
  std::ranges::fill(by_cell_, 0.0F);
  for (auto a = peaks_.begin(); a != peaks_.end(); ++a) {
    const float purity = kPureFlux(flux_[cell(a->bin)]);
    const float reach = purity > 0 ? pure_crowded_bins_ : crowded_bins_;
    for (auto b = a + 1; b != peaks_.end() && b->bin - a->bin < reach; ++b) {
      const float weaker =
          std::min(a->power, b->power) * (b->bin - a->bin < crowded_bins_ ? 1 : purity);
      by_cell_[cell(a->bin)] += weaker;
      by_cell_[cell(b->bin)] += weaker;
    }
  }
  for (const Peak& peak : channel_peaks_) by_cell_[cell(peak.bin)] += 2 * peak.power;
  leak(by_cell_);
  for (std::size_t k = 0; k < needs_.size(); ++k) {
    needs_[k] *= kCrowdedShare(kLobeOverPeak * by_cell_[k] / total_[k]);
  }
  if (bins_ < stft_.bins()) std::ranges::fill(std::span(needs_).last(kEdgeCells), 0.0F);
}

/// Vibrato and tremolo show as steady, evenly spaced sidebands. They must follow the time map, so
/// they are left to the main window.
void LongFrame::exclude_modulation() {
  const float reach = kFastestVibratoHz / bin_hz_;
  const std::vector<float>& crowding = by_cell_;
  std::vector<float>& sidebands = flux_;  // reused: the flux is no longer needed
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
    needs_[k] *= kFewSidebands(sidebands[k] / (crowding[k] + 1e-30F));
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
  measure_steadiness();
  admit_deep_note();
  if (std::ranges::max(needs_) == 0) return false;
  find_peaks();
  find_channel_peaks();
  measure_crowding();
  exclude_modulation();
  return std::ranges::max(needs_) > 0;
}

}  // namespace partita::vocoder
