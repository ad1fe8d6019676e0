#include "libmodel/vocoder/live/vocoder.hpp"

#include <algorithm>
#include <utility>

namespace partita::vocoder::live {
namespace {

constexpr double kWindowSeconds = 0.0522;  // between resolving low notes and latency
constexpr Sample kOverlap = 4;             // the least at which Hann windows hide their seams
/// With no waveform pasted in afterwards, most frames that hold an attack must agree on its place.
constexpr double kLongHoldSeconds = 0.02;
constexpr float kPull = 0.5;              // of the harmonic lock, in each frame
constexpr double kCatchUp = 0.35;         // of a hop: how fast a hold is made up for
constexpr std::size_t kMostAttacks = 16;  // more than fit in the look-ahead

}  // namespace

Vocoder::Vocoder(int rate, std::size_t channels)
    : window_(static_cast<Sample>(frame_size(kWindowSeconds, rate))),
      hop_(window_ / kOverlap),
      hold_(to_samples(kLongHoldSeconds, rate)),
      stft_(window_),
      spectra_(channels, stft_.bins()),
      other_(channels, stft_.bins()),
      rotation_(channels, window_),
      periods_(window_, window_, rate),
      rising_(stft_.bins()),
      shifter_(window_, window_, rate),
      leveller_(window_, rate, kOverlap, static_cast<double>(hop_) / rate),
      sum_(rate, channels, 0, window_),
      finished_{Audio(rate, channels, std::max<Sample>(window_, 128 + hop_))},
      bins_(stft_.bins()) {
  attacks_.reserve(kMostAttacks);
  stft_.analyse(finished_, 0, window_, other_);  // builds the window
  restart();
}

void Vocoder::restart() {
  target_ = -window_ / 2;
  last_mapped_ = last_source_ = target_ - hop_;
  lead_ = 0;
  compared_ = -1;
  attacks_.clear();
  rotation_.clear();
  leveller_.restart();
  sum_.clear(target_ - window_ / 2);
  finished_.first += sum_.first() - finished_.end();
  for (std::size_t c = 0; c < spectra_.channels(); ++c) std::ranges::fill(finished_.audio[c], 0.0F);
}

void Vocoder::expect(const Attack& attack) {
  if (attacks_.size() == kMostAttacks) attacks_.erase(attacks_.begin());
  attacks_.push_back(attack);
}

/// Departs from the time map to run at ratio 1 just after an attack, and then drifts back.
Sample Vocoder::hold_attacks(Sample source, Sample source_hop) {
  const auto passed = [this](const Attack& a) { return a.target + hold_ < target_; };
  std::erase_if(attacks_, passed);
  if (!attacks_.empty() && attacks_.front().target <= target_) {
    const Attack& attack = attacks_.front();
    lead_ = std::clamp(attack.source + target_ - attack.target - source, -window_ / 2, hold_);
  } else {
    const auto step =
        static_cast<Sample>(kCatchUp * (lead_ > 0 ? source_hop : std::max(source_hop, hop_))) + 1;
    lead_ -= std::clamp(lead_, -step, step);
  }
  return source + lead_;
}

void Vocoder::rotate(const Chunk& input, Sample source) {
  const Sample source_hop = source - std::exchange(last_source_, source);
  if (Rotation::can_measure(source_hop, window_)) {
    rotation_.advance(spectra_, source_hop, hop_);
  } else {
    stft_.analyse(input, source - window_ / 8, window_, other_);
    rotation_.advance(spectra_, source_hop, hop_, other_, window_ / 8);
  }
  rotation_.follow_neighbours();
  lock_.pull(rotation_, periods_.find(rotation_.power()), kPull);

  if (!attacks_.empty()) {
    const Attack& attack = attacks_.front();
    const Sample half = window_ / 2;
    const Sample ahead = attack.target - target_;
    const Sample in_source = attack.source - source;
    if (std::min(ahead, in_source) < half && std::abs(in_source) < 3 * window_ / 4) {
      if (std::exchange(compared_, attack.source) != attack.source) {
        stft_.analyse(input, attack.source - half, window_, other_);
        rising_.compare_with(other_);
      }
      stft_.analyse(input, attack.source - std::min(ahead, half), window_, other_);
      const auto kept = rising_.replace(spectra_, other_);
      if (ahead < half) rotation_.scale(kept);
    }
  }
  rotation_.apply(spectra_);
}

void Vocoder::filter(const Change& change) {
  if (change.pitch == 1 && change.formant == 1) return;
  if (change.formant == change.pitch) {
    std::ranges::fill(bins_, 1.0F);
  } else {
    shifter_.gains(rotation_.power(), static_cast<float>(change.formant / change.pitch), bins_);
  }
  band_limit(change.pitch, bins_);
  spectra_.multiply(bins_);
}

void Vocoder::render(const Chunk& input, Sample source, const Change& change) {
  source = hold_attacks(source, source - std::exchange(last_mapped_, source));
  stft_.analyse(input, source, window_, spectra_);
  rotate(input, source);
  filter(change);
  stft_.analyse(finished_, target_ - window_, window_, other_);
  other_.power(bins_);
  leveller_.level(spectra_, bins_);
  stft_.synthesise(spectra_, target_, window_, sum_);
  finished_.move_on(hop_);
  sum_.take(hop_, finished_.audio, finished_.audio.length() - hop_);
  target_ += hop_;
}

}  // namespace partita::vocoder::live
