#include "libmodel/vocoder/live/vocoder.hpp"

#include <algorithm>
#include <utility>

#include "libmodel/vocoder/parameters.hpp"

namespace partita::vocoder::live {
namespace {

constexpr double kWindowSeconds = 0.0522;  // between resolving low notes and latency
constexpr Sample kOverlap = 4;             // the least at which squared Hann windows add up flat
/// With no waveform pasted in afterwards, most frames that hold an attack must agree on its place.
constexpr double kLongHoldSeconds = 0.02;
constexpr double kCatchUp = 0.7;          // of a hop: a slower return eats into a short syllable
constexpr std::size_t kMostAttacks = 16;  // more than fit in the look-ahead

}  // namespace

Vocoder::Vocoder(int rate, std::size_t channels)
    : window_(static_cast<Sample>(frame_size(kWindowSeconds, rate))),
      hop_(window_ / kOverlap),
      hold_(to_samples(kLongHoldSeconds, rate)),
      stft_(window_),
      spectra_(channels, stft_.bins()),
      other_(channels, stft_.bins()),
      offsets_(channels, window_),
      voicing_(window_, window_, rate),
      close_(kLiveLongWindow, window_, rate, channels),
      noise_(window_, rate),
      rising_(stft_.bins()),
      shifter_(window_, window_, rate),
      leveller_(window_, rate, kOverlap, static_cast<double>(hop_) / rate),
      gate_(channels),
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
  unvoiced_frames_ = 0;
  compared_ = -1;
  attacks_.clear();
  offsets_.clear();
  leveller_.restart();
  close_.clear();
  gate_.open();
  sources_.fill(last_source_);
  noise_.clear();
  last_attack_ = -2 * window_;
  sum_.clear(target_ - window_ / 2);
  finished_.first += sum_.first() - finished_.end();
  for (std::size_t c = 0; c < spectra_.channels(); ++c) std::ranges::fill(finished_.audio[c], 0.0F);
}

void Vocoder::expect(Attack attack) {
  const Sample near = to_samples(kOpeningSeconds, finished_.audio.rate());
  if (!attacks_.empty() && attacks_.back().opening &&
      attack.source < attacks_.back().source + near) {
    attack.opening = true;
  }
  if (attack.opening) attacks_.clear();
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

std::span<const float> Vocoder::place_attack(const Chunk& input, Sample source) {
  if (attacks_.empty()) return {};
  const Attack& attack = attacks_.front();
  const Sample half = window_ / 2;
  const Sample ahead = attack.target - target_;
  const Sample in_source = attack.source - source;
  if (std::min(ahead, in_source) >= half || std::abs(in_source) >= 3 * window_ / 4) return {};
  // Under strong compression the hold falls short, and a steady tone would jump where it ends.
  if (attack.opening && ahead < 0 && in_source != ahead) return {};
  if (std::exchange(compared_, attack.source) != attack.source) {
    stft_.analyse(input, attack.source - half, window_, other_);
    attack.opening ? rising_.compare_with_silence() : rising_.compare_with(other_);
  }
  stft_.analyse(input, attack.source - std::min(ahead, half), window_, other_);
  const auto kept = rising_.replace(spectra_, other_);
  if (ahead >= half) return {};
  last_attack_ = attack.target;
  return kept;
}

void Vocoder::lock_harmonics() {
  // Frames overlap so much that the two after one this aperiodic cannot be periodic enough to lock.
  constexpr float kFarFromPeriodic = 0.7;
  constexpr int kFramesSkipped = 2;
  if (unvoiced_frames_ > 0) {
    --unvoiced_frames_;
    return;
  }
  const Voicing voicing = voicing_.read(offsets_.power());
  if (voicing.periodicity < kFarFromPeriodic) unvoiced_frames_ = kFramesSkipped;
  lock_.pull({offsets_.power(), offsets_.frequency(), offsets_.turns()}, voicing, voicing_.bin_hz(),
             static_cast<float>(kHeapLock.default_value));
}

void Vocoder::advance_phases(const Chunk& input, Sample source) {
  const Sample source_hop = source - std::exchange(last_source_, source);
  if (PhaseOffsets::can_measure(source_hop, window_)) {
    offsets_.advance(spectra_, source_hop, hop_);
  } else {
    stft_.analyse(input, source - hop_, window_, other_);
    offsets_.advance(spectra_, other_, hop_);
  }
  offsets_.follow_neighbours();
  lock_harmonics();
  const auto kept = place_attack(input, source);
  offsets_.scale(kept);
  offsets_.apply(spectra_);
  close_.resolve({input.audio, input.first}, {source, target_}, kept, offsets_.turns(), spectra_);
}

void Vocoder::filter(const Ratios& ratios) {
  if (ratios.pitch == 1 && ratios.formant == 1) return;
  if (ratios.formant == ratios.pitch) {
    std::ranges::fill(bins_, 1.0F);
  } else {
    shifter_.gains(offsets_.power(), static_cast<float>(ratios.formant / ratios.pitch), bins_);
  }
  band_limit(ratios.pitch, bins_);
  spectra_.multiply(bins_);
}

/// The hop that has just been finished lies between the second and the third of `sources_`.
void Vocoder::empty_gaps(const Chunk& input) {
  const int rate = input.audio.rate();
  const Sample steps = hop_ / to_samples(Gate::kStepSeconds, rate);
  const Sample span = std::max(hop_, std::abs(sources_[2] - sources_[1]));
  const Sample reach = to_samples(Gate::kReachSeconds, rate) * span / hop_;
  const Sample first = finished_.end() - hop_;
  const Sample oldest = last_mapped_ - behind();
  for (Sample n = 1; n <= steps; ++n) {
    const Sample centre = sources_[1] + (sources_[2] - sources_[1]) * n / steps;
    gate_.apply(finished_, first + hop_ * (n - 1) / steps, first + hop_ * n / steps,
                {input.audio, input.first}, std::max(centre - reach, oldest),
                std::clamp(centre + reach, oldest + window_, last_mapped_ + window_));
  }
}

void Vocoder::render(const Chunk& input, Sample source, const Ratios& ratios) {
  source = hold_attacks(source, source - std::exchange(last_mapped_, source));
  stft_.analyse(input, source, window_, spectra_);
  advance_phases(input, source);
  filter(ratios);
  stft_.analyse(finished_, target_ - window_, window_, other_);
  other_.power(bins_);
  leveller_.level(spectra_, bins_);
  // Random phases would smear an attack over the frame.
  const float share =
      target_ < last_attack_ + window_ / 2 ? 0 : FrozenNoise::share_at(ratios.stretch());
  if (share > 0) noise_.renew({input.audio, input.first}, source, target_, share, spectra_);
  stft_.synthesise(spectra_, target_, window_, sum_);
  finished_.move_on(hop_);
  sum_.take(hop_, finished_.audio, finished_.audio.length() - hop_);
  std::shift_left(sources_.begin(), sources_.end(), 1);
  sources_.back() = source;
  empty_gaps(input);
  target_ += hop_;
}

}  // namespace partita::vocoder::live
