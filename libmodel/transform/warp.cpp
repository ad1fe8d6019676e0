// Applies a warp to every layer of a model.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/transform.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/transform/correction.hpp"
#include "libmodel/transform/dissolving.hpp"
#include "libmodel/transform/edges.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/formants.hpp"
#include "libmodel/transform/layer_rules.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"

namespace partita {
namespace {

/// A steady voice has few points, so it gains one wherever the map or the pitch bends.
void warp_voice(Voice& voice, const Warp& warp) {
  constexpr double kGlideSeconds = 0.01;  // a glide is curved in hertz, and needs points all along
  constexpr double kMostGlidePoints = 1000;
  std::vector<double> times = voice.time;
  const auto add_inside = [&](auto corners, auto time) {
    auto corner = std::ranges::upper_bound(corners, voice.time.front(), {}, time);
    for (; corner != corners.end() && (*corner).*time < voice.time.back(); ++corner)
      times.push_back((*corner).*time);
  };
  // The last piece of a map runs on, so its last anchor is no corner.
  const auto anchors = warp.time.anchors();
  add_inside(anchors.first(anchors.size() - 1), &TimeMap::Anchor::source);
  if (!warp.pitch.is_constant()) add_inside(warp.pitch.points(), &PitchCurve::Point::time);
  std::ranges::sort(times);

  Voice moved{{}, {}, voice.confidence, voice.stiffness};
  for (std::size_t n = 0; n < times.size(); ++n) {
    const double next = times[std::min(n + 1, times.size() - 1)];
    const bool glides = warp.pitch.at(next) != warp.pitch.at(times[n]);
    const int parts =
        glides ? static_cast<int>(std::min((next - times[n]) / kGlideSeconds, kMostGlidePoints)) + 1
               : 1;
    for (int part = 0; part < parts; ++part) {
      const double time = std::lerp(times[n], next, static_cast<double>(part) / parts);
      const double target = warp.time.to_target(time);
      if (!moved.time.empty() && target <= moved.time.back()) continue;
      moved.time.push_back(target);
      moved.fundamental.push_back(
          static_cast<float>(fundamental_at(voice, time) * warp.pitch.at(time)));
    }
  }
  voice = std::move(moved);
}

std::string describe(const PitchCurve& curve) {
  if (!curve.is_constant()) return fmt::format("by a curve of {} points", curve.points().size());
  return fmt::format("{:+.6g}", 12 * std::log2(curve.at(0)));
}

/// A residual is stretched once, by all of its transforms together, so the limits hold for those.
void check_composed(const Residual& residual, const Warp& next, std::size_t length) {
  const Warp whole = residual.warp.then(next);
  for (const PitchCurve* curve : {&whole.pitch, &whole.formant}) {
    for (const PitchCurve::Point& point : curve->points()) {
      const double semitones = 12 * std::log2(point.ratio);
      if (std::abs(semitones) <= limits::kMaxSemitones + 1e-6) continue;
      throw Error(
          fmt::format("with its earlier transforms, the residual would move by {:.4g} semitones; "
                      "the limit is {}",
                      semitones, limits::kMaxSemitones));
    }
  }
  const double before = residual.samples.length();
  if (length > limits::kMaxTimeRatio * (before + 1) ||
      (length + 1) * limits::kMaxTimeRatio < before) {
    throw Error(
        fmt::format("with its earlier transforms, the residual would be stretched by {:.4g}; the "
                    "limits are {} and {}",
                    length / before, 1 / limits::kMaxTimeRatio, limits::kMaxTimeRatio));
  }
}

}  // namespace

std::vector<ParameterSpec> transform_parameters() { return {transform::kRounds}; }

Model apply_warp(Model model, const Warp& given, const Settings& settings) {
  using namespace transform;
  validate(model);
  check(settings, transform_parameters());
  if (given.is_identity()) return model;
  const Warp warp = vocoder::with_rounded_steps(given);
  Model result;
  result.rate = model.rate;
  result.channels = model.channels;
  result.length = mapped_length(model.length, model.rate, warp.time);
  validate(result);  // refuses a length past the limit before any work is done

  if (model.residual && model.residual->warp.is_identity()) {
    fold_into_residual(model);
  } else if (model.residual) {
    check_composed(*model.residual, warp, result.length);
  }
  std::optional<Formants> formants;
  if (warp.formant != warp.pitch) formants.emplace(model, warp);
  const Change change{model, warp, hold_attacks(warp.time, model.onsets),
                      formants ? &*formants : nullptr};
  if (!model.residual) dissolve_atoms(model, warp.time);
  result.transients = warp_transients(change);
  dsp::in_parallel(
      [&] {
        std::vector<std::size_t> origins;
        result.partials = warp_partials(change, origins);
        result.atoms = warp_atoms(change, result.partials, origins);
      },
      [&] { result.noise = warp_noise(change); });

  result.source_format = model.source_format;
  result.metadata = warped(std::move(model.metadata), given);
  result.provenance = std::move(model.provenance);
  result.onsets = model.onsets;
  for (Onset& onset : result.onsets) onset.time = warp.time.to_target(onset.time);
  result.voices = model.voices;
  for (Voice& voice : result.voices) warp_voice(voice, warp);
  if (!model.residual && !(model.atoms.empty() && model.noise.empty())) {
    const int rounds = settings.integer(kRounds);
    if (rounds > 0) correct_levels(change, rounds, result);
    if (rounds > 0) keep_edges_at_rest(model, result);
    result.provenance.parameters[std::string(kRounds.name)] = rounds;
  }
  result.residual = std::move(model.residual);
  if (result.residual) result.residual->warp = result.residual->warp.then(given);
  return result;
}

Model timescale(Model model, const TimeMap& map, const Settings& settings) {
  const std::size_t anchors = map.anchors().size();
  model.provenance.transforms.push_back(
      anchors == 2 ? fmt::format("timescale {:.10g}", map.ratio_at(0))
                   : fmt::format("timescale by a map of {} anchors", anchors));
  return apply_warp(std::move(model), {map, {}, {}}, settings);
}

Model pitch(Model model, const PitchCurve& curve, const PitchCurve& formant,
            const Settings& settings) {
  model.provenance.transforms.push_back(
      "pitch " + describe(curve) + (formant == curve ? "" : ", formants " + describe(formant)));
  return apply_warp(std::move(model), {{}, curve, formant}, settings);
}

Model apply_warp(Model model, const Warp& warp) { return apply_warp(std::move(model), warp, {}); }

Model timescale(Model model, const TimeMap& map) { return timescale(std::move(model), map, {}); }

Model pitch(Model model, const PitchCurve& curve, const PitchCurve& formant) {
  return pitch(std::move(model), curve, formant, {});
}

}  // namespace partita
