// Makes a patch of a model's note.
#include <fmt/format.h>

#include <cmath>

#include <partita/analysis.hpp>
#include <partita/layers.hpp>
#include <partita/limits.hpp>
#include <partita/player.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/resampler.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/player/chosen_note.hpp"
#include "libmodel/player/noise.hpp"
#include "libmodel/player/sustain.hpp"
#include "libmodel/player/tones.hpp"

namespace partita {
namespace player {
namespace {

Audio playable(Audio sound, int rate) {
  if (sound.channels() > kStereo) {
    Audio mono(sound.rate(), 1, sound.length());
    for (std::size_t c = 0; c < sound.channels(); ++c)
      dsp::add_scaled(mono[0], sound[c], 1.0F / sound.channels());
    sound = std::move(mono);
  }
  if (sound.rate() == rate) return sound;
  return dsp::resample(sound, rate, std::llround(sound.seconds() * rate));
}

/// The samples from the attack on that hold the note, and over how many it must fade in.
struct Extent {
  dsp::Sample first = 0, end = 0, fade_in = 0;
};

/// A note's `start` may lie a little way into its attack, which begins where the sound leaves the
/// background. At a slur there is no attack to find.
Extent extent_of(const Audio& sound, double start) {
  constexpr int kSlurDb = -26;    // under the peak: more than the noise of a usual recording
  constexpr int kAttackDb = -50;  // a softer beginning is only a delay
  const dsp::Sample millisecond = std::max(sound.rate() / 1000, 1);
  const dsp::Sample search = 40 * millisecond;
  const dsp::Sample slur_fade = 6 * millisecond;
  std::vector<float> size(sound.length() + 1);
  for (std::size_t c = 0; c < sound.channels(); ++c) {
    for (std::size_t n = 0; n < sound.length(); ++n)
      size[n] = std::max(size[n], std::abs(sound[c][n]));
  }
  const auto level = [peak = std::ranges::max(size)](int db) -> float {
    return peak * dsp::db_to_amplitude(db);
  };
  const auto above = [](float least) { return [least](float value) { return value > least; }; };
  const dsp::Sample end =
      size.rend() - std::find_if(size.rbegin(), size.rend(), above(level(kSilentDb)));
  const auto given = std::clamp<dsp::Sample>(dsp::to_samples(start, sound.rate()), 0, end);
  const auto earliest = size.begin() + std::max<dsp::Sample>(given - search, 0);
  const float background = given > search ? *std::max_element(earliest, earliest + search / 2) : 0;
  if (background > level(kSlurDb)) return {given, end, slur_fade};
  const auto rise = std::find_if(earliest, size.begin() + given,
                                 above(std::max(2 * background, level(kAttackDb))));
  const dsp::Sample first = std::max<dsp::Sample>(rise - size.begin() - millisecond, 0);
  return {first, end, first > 0 ? millisecond : 0};
}

/// A stream at a low bit rate, or an analysis without partials, leaves the note to other layers.
Partials partials_of(Model model, const Audio& sound) {
  const double energy = dsp::energy_of(sound) / sound.channels() / sound.rate();
  if (2 * layer_energy(model, Layer::kPartials) >= energy) return std::move(model.partials);
  return analyze(sound).partials;
}

std::vector<float> spectrum_of(const Patch& patch) {
  std::vector<double> power(patch.noise.harmonic.back());
  for (int frame = kLeadIn; frame <= patch.sustain.last; ++frame) {
    for (const Tone& tone : patch.tones.at(frame)) {
      power[std::min<std::size_t>(tone.harmonic, power.size()) - 1] += tone.power();
    }
    add_noise_power(patch, frame, power);
  }
  const double floor = std::ranges::max(power) * dsp::db_to_power(kSilentDb) + 1e-30;
  std::vector<float> spectrum(power.size());
  std::ranges::transform(power, spectrum.begin(),
                         [&](double sum) { return std::sqrt(sum + floor); });
  return spectrum;
}

/// `sound` begins `offset` seconds into the model that `note` is from, and so do `partials`.
Patch patch_of(const Audio& sound, const Partials& partials, const Note& note, double offset,
               bool holds) {
  const int rate = sound.rate();
  const auto length = static_cast<dsp::Sample>(frame_length(rate));
  const double step = 1.0 * length / rate;
  const Extent extent = extent_of(sound, note.start - offset);
  const dsp::Sample origin = extent.first - kLeadIn * length;
  // The last frames serve only the windows of noise. They may hold a cut, and are never played.
  constexpr int kLeadOut = 2 * kNoiseHop;
  const auto frames = std::max<int>((extent.end - origin) / length - kLeadOut, kLeadIn + kNoiseHop);

  Patch patch;
  patch.rate = rate;
  patch.channels = sound.channels();
  patch.start = offset + 1.0 * extent.first / rate;
  patch.end =
      std::clamp<double>(kLeadIn + (note.end - patch.start) / step, kLeadIn + 2, frames - 1);
  patch.fade_in = extent.fade_in;
  Take take{sound.slice(origin, (frames + kLeadOut) * length), 1.0 * origin / rate, {}};
  for (int frame = 0; frame < frames + kLeadOut; ++frame) {
    const double time = offset + take.origin + frame * step;
    take.fundamental.push_back(note.time.empty() ? note.hz : fundamental_at(note, time));
  }
  patch.tones = tones_of(partials, note, take);
  if (patch.tones.tones.empty())
    throw Error(fmt::format("the {} at {:.2f} s has no partial that can be played at {} Hz",
                            note_name(note.hz), note.start, rate));
  Note rendered = as_rendered(note, patch.tones, take);
  rendered.start -= offset;
  rendered.end -= offset;
  patch.hz = notes::centre_hz(rendered);
  for (const float hz : rendered.fundamental) patch.pitch.push_back(12 * std::log2(hz / patch.hz));
  patch.noise = noise_of(remainder_of(take.sound, patch.tones), note.hz);
  patch.tones.offsets.resize(frames + 1);
  find_sustain_and_release(patch, note, holds);
  patch.spectrum = spectrum_of(patch);
  return patch;
}

Patch patch_of(const ModelSource& source, int rate, const ZoneOptions& options) {
  limits::check_sound(rate, 1, 0);
  auto [note, model, offset] = choose_note(source, options);
  if (model.channels > kStereo && options.listener)
    options.listener(Remark::kNotice,
                     fmt::format("its {} channels are mixed to one", model.channels));
  const Audio sound = playable(synthesize(model), rate);
  return patch_of(sound, partials_of(std::move(model), sound), note, offset, options.holds);
}

}  // namespace
}  // namespace player

Zone::Zone(const ModelSource& model, int rate, const ZoneOptions& options)
    : patch_(std::make_shared<const player::Patch>(player::patch_of(model, rate, options))) {}

int Zone::rate() const noexcept { return patch_->rate; }

std::size_t Zone::channels() const noexcept { return patch_->channels; }

double Zone::key() const noexcept { return key_of(patch_->hz); }

double Zone::start() const noexcept { return patch_->start; }

double Zone::seconds() const noexcept {
  return 1.0 * (patch_->sustain.turns.back() - player::kLeadIn) * player::frame_length(rate()) /
         rate();
}

}  // namespace partita
