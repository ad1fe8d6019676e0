// Applies a warp to every layer of a model.
#include <fmt/core.h>

#include <cmath>

#include <partita/transform.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/formants.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita {
namespace {

void warp_voice(Voice& voice, const Warp& warp) {
  for (std::size_t n = 0; n < voice.time.size(); ++n) {
    voice.fundamental[n] *= warp.pitch.at(voice.time[n]);
    voice.time[n] = warp.time.to_target(voice.time[n]);
  }
}

std::string describe(const PitchCurve& curve) {
  if (!curve.is_constant()) return fmt::format("by a curve of {} points", curve.points().size());
  return fmt::format("{:+.6g}", 12 * std::log2(curve.at(0)));
}

}  // namespace

Model apply_warp(Model model, const Warp& warp) {
  using namespace transform;
  validate(model);
  if (warp.is_identity()) return model;
  Model result;
  result.rate = model.rate;
  result.channels = model.channels;
  result.length = mapped_length(model.length, model.rate, warp.time);
  validate(result);  // refuses a length past the limit before any work is done

  if (model.residual && model.residual->warp.is_identity()) fold_into_residual(model);
  const Change change{model, warp, hold_attacks(warp.time, model.onsets),
                      formant_gain(model, warp)};
  result.transients = warp_transients(change);
  dsp::in_parallel(
      [&] {
        std::vector<std::size_t> origins;
        result.partials = warp_partials(change, origins);
        result.atoms = warp_atoms(change, result.partials, origins);
      },
      [&] { result.noise = warp_noise(change); });

  result.source_format = model.source_format;
  result.metadata = warped(std::move(model.metadata), warp);
  result.provenance = std::move(model.provenance);
  result.onsets = std::move(model.onsets);
  for (Onset& onset : result.onsets) onset.time = warp.time.to_target(onset.time);
  result.voices = std::move(model.voices);
  for (Voice& voice : result.voices) warp_voice(voice, warp);
  result.residual = std::move(model.residual);
  if (result.residual) result.residual->warp = result.residual->warp.then(warp);
  return result;
}

Model timescale(Model model, const TimeMap& map) {
  const std::size_t anchors = map.anchors().size();
  model.provenance.transforms.push_back(
      anchors == 2 ? fmt::format("timescale {:.10g}", map.ratio_at(0))
                   : fmt::format("timescale by a map of {} anchors", anchors));
  return apply_warp(std::move(model), {map, {}, {}});
}

Model pitch(Model model, const PitchCurve& curve, const PitchCurve& formant) {
  model.provenance.transforms.push_back(
      "pitch " + describe(curve) + (formant == curve ? "" : ", formants " + describe(formant)));
  return apply_warp(std::move(model), {{}, curve, formant});
}

}  // namespace partita
