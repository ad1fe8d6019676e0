#include "libmodel/player/oscillators.hpp"

#include <cmath>

#include "libmodel/dsp/oscillator.hpp"

namespace partita::player {
namespace {

constexpr int kImageFrames = 64;  // over which a morph's stereo image returns to the recorded one

double wrap_turns(double turns) { return turns - dsp::nearest(turns); }

}  // namespace

Oscillators::Oscillators(int rate)
    : rate_(rate), length_(frame_length(rate)), all_(kHarmonicSlots + kSides * kFreeSlots) {
  listed_.reserve(all_.size());
}

void Oscillators::reset(std::size_t channels) {
  for (const std::size_t index : listed_) all_[index] = {};
  listed_.clear();
  channels_ = channels;
  level_ = 0;
}

void Oscillators::aim(std::span<const Tone> tones, const Voicing& voicing) {
  const float nyquist = 0.5F * rate_;
  const float slope = 1 / (nyquist - top_hz(rate_));
  float power = 0;
  for (const Tone& tone : tones) {
    const float hz = tone.hz * voicing.ratio;
    if (!(hz < nyquist)) continue;
    const float gain =
        dsp::square(std::min((nyquist - hz) * slope, 1.0F)) *
        voicing.gains[std::min<std::size_t>(tone.harmonic, voicing.gains.size()) - 1];
    const std::size_t index =
        tone.slot + (tone.slot < kHarmonicSlots ? 0 : voicing.side * kFreeSlots);
    Oscillator& oscillator = all_[index];
    if (!oscillator.is_listed) listed_.push_back(index);
    oscillator.is_listed = true;

    Target& next = oscillator.next;
    float weight = 1e-12F;  // a silent tone still has a frequency
    for (std::size_t c = 0; c < channels_; ++c) {
      const float amplitude = gain * tone.amplitude[c];
      const float root = voicing.weight * std::sqrt(amplitude);
      power += dsp::square(amplitude);
      next.root[c] += root;
      weight += root;
    }
    next.weight += weight;
    next.hz += weight * hz;
    for (std::size_t c = 0; c < channels_; ++c)
      next.slip[c] += weight * voicing.direction * tone.slip[c];
    if (weight <= next.strongest) continue;
    next.strongest = weight;
    const double offset = wrap_turns(tone.harmonic * voicing.phase_offset);
    for (std::size_t c = 0; c < channels_; ++c) next.phase[c] = tone.phase[c] + offset;
  }
  level_ += voicing.weight * std::sqrt(power);
}

void Oscillators::render(Audio& out, std::size_t first) { advance(&out, first); }

void Oscillators::advance(Audio* out, std::size_t first) {
  // A mean of roots moves the formants, where a mean of amplitudes would have both sets. It is
  // weaker where the sides differ, which this makes up for.
  float power = 1e-30F;
  for (const std::size_t index : listed_) {
    for (const float root : all_[index].next.root) power += dsp::square(dsp::square(root));
  }
  const float gain = level_ / std::sqrt(power);
  level_ = 0;
  std::size_t kept = 0;
  for (const std::uint16_t index : listed_) {
    Oscillator& oscillator = all_[index];
    glide(oscillator, gain, out, first);
    if (oscillator.next.weight > 0) {
      oscillator.next = {};
      listed_[kept++] = index;
    } else {
      oscillator = {};
    }
  }
  listed_.resize(kept);
}

void Oscillators::glide(Oscillator& oscillator, float gain, Audio* out, std::size_t first) const {
  const Target& next = oscillator.next;
  const bool is_born = oscillator.hz == 0;
  const float share = next.weight > 0 ? 1 / next.weight : 0;
  const float hz = next.weight > 0 ? next.hz * share : oscillator.hz;
  const double per_sample = 1.0 / length_;
  const double to = 1.0 * hz / rate_;
  const double from = is_born ? to : 1.0 * oscillator.hz / rate_;
  const double turns = (from + to) / 2 * length_;
  for (std::size_t c = 0; c < channels_; ++c) {
    double slip = is_born ? 0 : next.slip[c] * share;
    if (is_born) {
      oscillator.phase[c] = next.phase[c] - turns;
    } else if (c > 0 && next.weight > 0) {
      const double lead = oscillator.phase[c] + turns + slip - oscillator.phase[0];
      slip += wrap_turns(next.phase[c] - next.phase[0] - lead) / kImageFrames;
    }
    const float amplitude = gain * dsp::square(next.root[c]);
    if (out != nullptr && amplitude + oscillator.amplitude[c] > 0) {
      dsp::add_chirp((*out)[c].subspan(first, length_),
                     {.p0 = oscillator.phase[c],
                      .p1 = from + slip * per_sample,
                      .p2 = (to - from) / 2 * per_sample,
                      .amplitude = oscillator.amplitude[c],
                      .slope = (amplitude - oscillator.amplitude[c]) * per_sample});
    }
    oscillator.amplitude[c] = amplitude;
    oscillator.phase[c] = wrap_turns(oscillator.phase[c] + turns + slip);
  }
  oscillator.hz = hz;
}

}  // namespace partita::player
