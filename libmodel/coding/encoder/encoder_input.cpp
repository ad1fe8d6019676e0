#include "libmodel/coding/encoder/encoder_input.hpp"

#include <memory>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/hearing/pitch.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/params/settings_log.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::coding {
namespace {

constexpr double kLongestAtom = 0.2;         // s; a longer one would reach through the next packet
constexpr double kMarginSeconds = 0.35;      // holds the longest atom, and a masking frame
constexpr double kLevelMarginSeconds = 1.5;  // a quiet passage takes a second to recognise
constexpr double kLevelBlockSeconds = 0.05;
constexpr int kLowBitrate = 24000;  // for each channel

std::vector<atoms::DictionaryScale> scales_between(double shortest, double longest, double highest,
                                                   int rate, int effort) {
  const auto allowed = [&](double seconds) {
    return std::clamp(std::min(seconds, kLongestAtom), std::ldexp(1.0, kScaleBounds.least) / rate,
                      std::ldexp(1.0, kScaleBounds.most) / rate);
  };
  Settings settings;
  settings.values = {{std::string(atoms::kShortest.name), allowed(shortest)},
                     {std::string(atoms::kLongest.name), allowed(longest)},
                     {std::string(atoms::kHighest.name), highest},
                     {std::string(atoms::kOverlap.name), effort == 0 ? 2 : 4}};
  std::vector<atoms::DictionaryScale> scales = atoms::make_scales(rate, settings);
  // Every other length codes nearly as well, since an atom's place then takes fewer bits. The
  // shortest mends pre-echo.
  for (std::ptrdiff_t n = std::ssize(scales) - 2; effort < 2 && n >= effort; n -= 2)
    scales.erase(scales.begin() + n);
  return scales;
}

/// Fills in the sound and its levels.
SpanInput read_span(const AudioSource& sound, const PacketSpan& span) {
  const auto hop = static_cast<Int>(MaskingModel::size_at(sound.rate) / MaskingModel::kOverlap);
  const Int margin = dsp::to_samples(kMarginSeconds, sound.rate);
  const Int wide = dsp::to_samples(kLevelMarginSeconds, sound.rate);
  const Int block = dsp::to_samples(kLevelBlockSeconds, sound.rate);
  const Int from = std::max<Int>(span.first_sample() - wide, 0) / block * block;
  const Audio around = sound.slice(from, std::min<Int>(span.end + wide, sound.length) - from);
  SpanInput input;
  input.first = dsp::floor_div(span.first_sample() - margin, hop) * hop;
  input.sound = around.slice(input.first - from, span.end + margin - input.first);
  input.end = std::min<Int>(input.first + input.sound.length(), sound.length);
  const hearing::Levels levels(source_of(around), block);
  input.level_at = [levels, from, passages = levels.passages()](std::int64_t sample) {
    const auto at =
        static_cast<std::size_t>(std::clamp<Int>(sample - from, 0, passages.back().end));
    const auto passage = std::ranges::upper_bound(passages.begin(), passages.end() - 1, at, {},
                                                  &hearing::Levels::Passage::end);
    return levels.around(*passage, at, 0);
  };
  return input;
}

void shift(std::vector<double>& times, double by) {
  for (double& time : times) time += by;
}

void shift(Model& model, double by) {
  for (Onset& onset : model.onsets) onset.time += by;
  for (Transient& transient : model.transients) transient.time += by;
  for (Voice& voice : model.voices) shift(voice.time, by);
  shift(model.partials.knots.time, by);
  shift(model.atoms.time, by);
}

/// How many contours sound at once, on average, where any does.
double overlap_of(std::vector<Voice> contours) {
  std::ranges::sort(contours, {}, [](const Voice& contour) { return contour.time.front(); });
  double sum = 0;
  double covered = 0;
  double reached = -HUGE_VAL;
  for (const Voice& contour : contours) {
    sum += contour.time.back() - contour.time.front();
    covered += std::max(contour.time.back() - std::max(contour.time.front(), reached), 0.0);
    reached = std::max(reached, contour.time.back());
  }
  return covered > 0 ? sum / covered : 0;
}

/// The pitches of a solo that starts at sample `first`, with each passage at its own level.
std::vector<Voice> contours_of(Audio sound, Int first, const LevelAt& level_at) {
  const auto block = static_cast<std::size_t>(dsp::to_samples(kLevelBlockSeconds, sound.rate()));
  for (std::size_t from = 0; from < sound.length(); from += block) {
    const auto gain = static_cast<float>(1 / (level_at(first + from + block / 2) + 1e-20));
    for (std::size_t c = 0; c < sound.channels(); ++c) {
      for (float& sample : sound[c].subspan(from, std::min(block, sound.length() - from)))
        sample *= gain;
    }
  }
  // Solos measure up to 1.2, with their reverberation. On mixes, atoms always take fewer bits.
  constexpr double kMostOverlap = 1.35;
  // A mix takes longest to track, and one second of it may tell already.
  const auto second = static_cast<std::size_t>(sound.rate());
  if (sound.length() > 2 * second &&
      overlap_of(hearing::track_pitch(sound.slice((sound.length() - second) / 2, second), 1)) >
          dsp::square(kMostOverlap))
    return {};
  std::vector<Voice> contours = hearing::track_pitch(sound, 1);
  return overlap_of(contours) <= kMostOverlap ? contours : std::vector<Voice>();
}

Header stream_header_of(int rate, std::size_t channels, std::size_t length) {
  return {.rate = rate, .channels = static_cast<Int>(channels), .length = static_cast<Int>(length)};
}

AudioSource rendering_of(const ModelSource& model, const Layers& layers) {
  const ModelHeader& head = model.head;
  return {head.rate, head.channels, head.length,
          [&model, layers](std::size_t first, std::size_t count) {
            Audio sound(model.head.rate, model.head.channels, count);
            synthesize(model, first, count, synthesis::collect_into(sound), {layers, {}});
            return sound;
          }};
}

}  // namespace

EncoderInput encoder_input_of(const AudioSource& sound, const AnalysisOptions& given,
                              const EncodeOptions& coding) {
  const PhaseChoice phase = coding.phase;
  const Settings& chosen = given.settings;
  EncoderInput encoder_input{stream_header_of(sound.rate, sound.channels, sound.length),
                             {.scales = {}, .phase = phase, .effort = coding.effort},
                             {}};
  // Series, and atoms of twice the analysis's length, save bits on tones at low rates.
  const bool is_low_rate = coding.bitrate ? *coding.bitrate <= kLowBitrate * sound.channels
                                          : coding.quality <= EncodeOptions{}.quality;
  const bool seeks_tones = coding.effort > (is_low_rate ? 0 : 1);
  if (chosen.on(analysis::kAtomsEnabled)) {
    const auto scales_up_to = [&](double longest) {
      return scales_between(chosen[atoms::kShortest], longest, chosen[atoms::kHighest], sound.rate,
                            coding.effort);
    };
    auto& scales = encoder_input.tools.scales = scales_up_to(chosen[atoms::kLongest]);
    const atoms::DictionaryScale longer = scales_up_to(2 * chosen[atoms::kLongest]).back();
    if (seeks_tones && longer.length > scales.back().length) scales.push_back(longer);
  }
  encoder_input.tools.has_noise = chosen.on(analysis::kNoiseEnabled);

  const bool is_full = coding.analyses_fully;
  const bool has_atoms = !encoder_input.tools.scales.empty();
  // A noise layer counts only as part of the sound to be coded.
  const bool takes_noise = is_full && encoder_input.tools.has_noise;
  const bool takes_tracks =
      is_full || !has_atoms || phase != PhaseChoice::kWhereHeard || given.pitches;
  const bool takes_contours = !takes_tracks && seeks_tones &&
                              chosen.on(analysis::kPartialsEnabled) && chosen.on(analysis::kVoices);
  AnalysisOptions options = given;
  options.progress = {};
  options.keep_residual = false;
  options.settings.set(analysis::kRoundingBits, analysis::kRoundingBits.maximum);
  options.settings.set(analysis::kNotesEnabled, 0);
  for (const char* group : {"rounding", "notes"})
    note_skipped(chosen, group, "a stored model, as from analyze");
  const auto skip = [&](const ParameterSpec& enabled) {
    options.settings.set(enabled, 0);
    note_skipped(chosen, enabled.name.substr(0, enabled.name.find('.')), "--full-analysis");
  };
  // Atoms code an attack in fewer bits than a transient does.
  if (has_atoms) {
    options.settings.set(analysis::kTransientsEnabled, 0);
    note_skipped(chosen, "transients", "atoms.enabled=off, or a stored model");
  }
  if (!is_full) {
    skip(analysis::kNoiseEnabled);
    skip(analysis::kAtomsEnabled);
    if (!takes_tracks) skip(analysis::kPartialsEnabled);
  }

  encoder_input.input = [&sound, options, takes_noise, takes_contours](const PacketSpan& span) {
    SpanInput input = read_span(sound, span);
    const Int from = std::max<Int>(input.first, 0);
    const Int count = input.end - from;
    const Audio inside = input.sound.slice(from - input.first, count);
    AnalysisOptions local = options;
    if (local.pitches) {
      for (Voice& contour : *local.pitches) shift(contour.time, -1.0 * from / sound.rate);
    }
    std::vector<Voice> contours;
    dsp::in_parallel([&] { input.parts = analyze(inside, local); },
                     [&] {
                       if (takes_contours) contours = contours_of(inside, from, input.level_at);
                     });
    if (takes_contours) input.parts.voices = std::move(contours);
    if (takes_noise) {
      const auto rendered = [&](const Layers& layers) {
        return synthesize(input.parts, {layers, {}})
            .slice(input.first - from, input.sound.length());
      };
      input.sound = rendered({});
      input.without_noise = rendered({.noise = false});
    }
    shift(input.parts, 1.0 * from / sound.rate);
    return input;
  };
  return encoder_input;
}

EncoderInput encoder_input_of(const ModelSource& model, const EncodeOptions& coding) {
  const ModelHeader& head = model.head;
  EncoderInput encoder_input{stream_header_of(head.rate, head.channels, head.length),
                             {.scales = {}, .phase = coding.phase, .effort = coding.effort},
                             {}};
  float shortest = HUGE_VALF;
  float longest = 0;
  model.scan(RowKind::kAtom, [&](const Rows& rows) {
    for (const float duration : rows.atoms.duration) {
      shortest = std::min(shortest, duration);
      longest = std::max(longest, duration);
    }
  });
  // What a model lacks adds to what its stream does, so the search spares itself less.
  if (longest > 0)
    encoder_input.tools.scales =
        scales_between(shortest, longest, head.rate, head.rate, 2 * coding.effort);
  encoder_input.tools.has_noise = model.counts[RowKind::kNoiseFrame] > 0;
  encoder_input.input = [&model](const PacketSpan& span) {
    SpanInput input = read_span(rendering_of(model, {}), span);
    const std::size_t length = input.sound.length();
    const auto& residual = model.head.residual;
    if (!residual || !has_plain_residual(model))
      input.without_noise =
          rendering_of(model, {.noise = false, .residual = false}).slice(input.first, length);
    input.parts = synthesis::span_under(model, input.first, length).model;
    return input;
  };
  return encoder_input;
}

}  // namespace partita::coding
