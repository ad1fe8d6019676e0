#include "libmodel/player/voice.hpp"

#include <cmath>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/notes/contour.hpp"

namespace partita::player {
namespace {

constexpr int kMorphFrames = frames_in(25);   // for the whole way, so that a jump does not click
constexpr int kStrikeFrames = frames_in(50);  // for which the noise's waveform is the attack's
constexpr int kMostFormantGain = 30;          // as deep as the valleys between a vowel's formants

/// The gain of each harmonic that keeps the envelope `spectrum`, and the level, under `ratio`.
void find_formant_gains(std::span<const float> spectrum, float ratio, std::span<float> gains) {
  const auto last = static_cast<float>(spectrum.size() - 1);
  float before = 0;
  float after = 0;
  for (std::size_t h = 0; h < spectrum.size(); ++h) {
    const float place = std::clamp((h + 1) * ratio - 1, 0.0F, last);
    const auto below = static_cast<std::size_t>(place);
    const float above = spectrum[std::min(below + 1, spectrum.size() - 1)];
    const float wanted =
        dsp::square(std::lerp(std::sqrt(spectrum[below]), std::sqrt(above), place - below));
    gains[h] = std::min<float>(wanted / spectrum[h], kMostFormantGain);
    before += dsp::square(spectrum[h]);
    after += dsp::square(spectrum[h] * gains[h]);
  }
  const float level = std::min<float>(std::sqrt(before / after), kMostFormantGain);
  for (float& gain : gains.first(spectrum.size())) gain *= level;
}

/// The recording's own excitation has the timing of its strike, but also traces of its pitch. So
/// after the strike it serves only within a semitone of that pitch.
float own_excitation(const Playhead& playhead, int frame, float ratio) {
  if (!playhead.is_first_pass()) return 0;
  const float in_strike = 2 - 1.0F * (frame - kLeadIn) / kStrikeFrames;
  const float in_tune = 1 - dsp::square(12 * std::log2(ratio));
  return std::clamp(std::max(in_strike, in_tune), 0.0F, 1.0F);
}

}  // namespace

KeyVoice::KeyVoice(int rate)
    : oscillators_(rate),
      frame_(rate, kStereo, frame_length(rate)),
      noise_(rate, kStereo, 2 * kNoiseHop * frame_.length()) {}

void KeyVoice::start(const std::array<Choice, kSides>& choices, std::uint32_t seed,
                     std::optional<double> seconds) {
  if (seconds) *seconds *= 1.0 * frame_.rate() / frame_.length();
  channels_ = 1;
  for (std::size_t n = 0; n < kSides; ++n) {
    Side& side = sides_[n];
    side.playhead.reset();
    side.gain = choices[n].gain;
    side.weight = side.formant_ratio = 0;
    side.phase_offset = 0;
    if (choices[n].patch == nullptr) continue;
    side.playhead.emplace(*choices[n].patch, seed + n, seconds);
    channels_ = std::max(channels_, choices[n].patch->channels);
  }
  age_ = 0;
  used_ = frame_.length();
  noise_place_ = seed;
  is_sounding_ = true;
}

void KeyVoice::release() {
  for (Side& side : sides_) {
    if (side.playhead) side.playhead->release();
  }
}

void KeyVoice::add_to(Audio& out, std::size_t count, const Controls& controls,
                      NoiseShaper& shaper) {
  const auto has_ended = [](const Side& side) {
    return !side.playhead || side.playhead->has_ended();
  };
  for (std::size_t done = 0; done < count;) {
    if (used_ == frame_.length()) {
      if (std::ranges::all_of(sides_, has_ended)) return stop();
      render_frame(controls, shaper);
    }
    const std::size_t run = std::min(count - done, frame_.length() - used_);
    for (std::size_t c = 0; c < kStereo; ++c) {
      dsp::add_scaled(out[c].subspan(done, run),
                      frame_[std::min(c, channels_ - 1)].subspan(used_, run), 1);
    }
    done += run;
    used_ += run;
  }
}

void KeyVoice::render_frame(const Controls& controls, NoiseShaper& shaper) {
  const float morph = sides_[1].playhead ? controls.morph : 0;
  if (age_ == 0) {
    morph_ = morph;
    oscillators_.reset(channels_);
    aim(controls);
    oscillators_.jump();
    for (std::size_t c = 0; c < channels_; ++c) std::ranges::fill(noise_[c], 0.0F);
    shape_noise(0, shaper);
  }
  morph_ = std::clamp(morph, morph_ - 1.0F / kMorphFrames, morph_ + 1.0F / kMorphFrames);
  for (Side& side : sides_) {
    if (side.playhead) side.playhead->step();
  }
  aim(controls);
  if (age_ % kNoiseHop == 0) shape_noise(kNoiseHop - 1, shaper);

  const std::size_t length = frame_.length();
  for (std::size_t c = 0; c < channels_; ++c)
    std::copy_n(&noise_[c][age_ % kNoiseHop * length], length, frame_[c].begin());
  oscillators_.render(frame_, 0);
  const std::size_t fade_in = patch(2 * morph_ > 1 ? 1 : 0)->fade_in;
  for (std::size_t n = 0, at = age_ * length; n < length && at < fade_in; ++n, ++at) {
    for (std::size_t c = 0; c < channels_; ++c) frame_[c][n] *= 1.0F * at / fade_in;
  }
  ++age_;
  used_ = 0;
}

void KeyVoice::aim(const Controls& controls) {
  sides_[0].weight = 1 - morph_;
  sides_[1].weight = morph_;
  // Both sides follow one pitch contour, so that a morph has one vibrato, and does not beat.
  double key = controls.key;
  for (const Side& side : sides_) {
    if (!side.playhead) continue;
    const Playhead& playhead = *side.playhead;
    key += side.weight * (playhead.patch().pitch[playhead.frame()] + playhead.retuning());
  }
  for (std::size_t n = 0; n < kSides; ++n) {
    Side& side = sides_[n];
    if (!side.is_heard()) continue;
    const Playhead& playhead = *side.playhead;
    const Patch& patch = playhead.patch();
    const double recorded = patch.hz * std::exp2(patch.pitch[playhead.frame()] / 12.0);
    side.ratio = notes::hz_of(key) / recorded;
    side.phase_offset += (side.ratio - playhead.direction()) * recorded * frame_.seconds();

    const float formant_ratio = controls.keeps_formants ? notes::hz_of(controls.key) / patch.hz : 1;
    if (formant_ratio != side.formant_ratio)
      find_formant_gains(patch.spectrum, formant_ratio, side.formants);
    side.formant_ratio = formant_ratio;
    const Bands bands = playhead.gains();
    for (std::size_t h = 0; h < patch.spectrum.size(); ++h)
      side.gains[h] = controls.gain * side.gain * bands[band_of(h + 1)] * side.formants[h];

    oscillators_.aim(patch.tones.at(playhead.frame()),
                     {n, side.weight, side.ratio, playhead.direction(), side.phase_offset,
                      std::span(side.gains).first(patch.spectrum.size())});
  }
}

void KeyVoice::shape_noise(int frames_ahead, NoiseShaper& shaper) {
  shaper.begin(channels_, noise_place_++);
  for (const Side& side : sides_) {
    if (!side.is_heard()) continue;
    const Playhead& playhead = *side.playhead;
    const int frame = playhead.frame() + frames_ahead * playhead.direction();
    shaper.add(playhead.patch(),
               {static_cast<std::size_t>((frame + kNoiseHop / 2) / kNoiseHop), side.weight,
                side.ratio, own_excitation(playhead, frame, side.ratio), side.gains});
  }
  shaper.finish(noise_);
}

}  // namespace partita::player
