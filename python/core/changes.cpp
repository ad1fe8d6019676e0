// The calls that change a model, or render it.
#include <partita/maps.hpp>
#include <partita/stretch.hpp>
#include <partita/transform.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

struct WarpRequest {
  Timeline sound;
  std::optional<double> ratio;
  std::optional<Origin> timemap, pitchmap;
  Ties ties = Ties::kRefuse;
  std::vector<Freeze> freezes;
  double semitones = 0, formant_shift = 0;
  PitchUnit unit = PitchUnit::kSemitones;
  PitchPath path = PitchPath::kSteps;
  bool keep_formants = false;
};

}  // namespace

PARTITA_FIELDS(WarpRequest, x.sound.rate, x.sound.length, x.ratio, x.timemap, x.pitchmap, x.ties,
               x.freezes, x.semitones, x.formant_shift, x.unit, x.path, x.keep_formants);

namespace {

Warp make_warp(Task& task, const WarpRequest& asked) {
  Warp warp;
  warp.time = asked.timemap
                  ? read_time_map(asked.timemap->open(task), asked.sound, asked.ratio, asked.ties)
                  : TimeMap(asked.ratio.value_or(1));
  warp.time = with_freezes(warp.time, asked.freezes, 1.0 * asked.sound.length / asked.sound.rate);
  warp.pitch = PitchCurve::from_semitones(asked.semitones);
  if (asked.pitchmap) {
    warp.pitch = read_pitch_map(asked.pitchmap->open(task), asked.sound, asked.unit, asked.path)
                     .times(warp.pitch);
  }
  if (!asked.keep_formants) warp.formant = warp.pitch;
  if (asked.formant_shift != 0)
    warp.formant = warp.formant.times(PitchCurve::from_semitones(asked.formant_shift));
  return warp;
}

Model transformed(Task& task, const Model& model, const Warp& warp, bool in_time,
                  Choices&& choices) {
  const Settings settings = choices.watched_settings();
  const ModelSource source = source_of(model);
  Model result = collect([&](const RowSink& sink) {
    return in_time ? timescale_into(source, warp.time, sink, settings, task.progress())
                   : pitch_into(source, warp.pitch, warp.formant, sink, settings, task.progress());
  });
  for (const IgnoredChoice& choice : ignored_choices(choices.settings, Estimators())) {
    task.remark(Remark::kWarning, choice.name +
                                      " had no effect; that needs a change to a model that has "
                                      "atoms or noise, and no residual");
  }
  return result;
}

Interleaved rendered(Task& task, Model&& model, const Layers& layers,
                     const std::optional<std::string>& parts, std::size_t first,
                     std::size_t count) {
  if (parts) model = edit::apply(std::move(model), {.parts = parts, .keep = true});
  Interleaved output;
  synthesize(source_of(model), first, count, output.sink(count), {layers, task.progress()});
  return output;
}

Model validated(Task&, Model&& model) {
  validate(model);
  return std::move(model);
}

}  // namespace

void define_changes(py::module_& module) {
  define(module, "validate", validated);
  define(module, "warp", make_warp);
  define(module, "transform", transformed);
  define(module, "synthesize", rendered);
  define<warped>(module, "warped");
  define<cropped>(module, "cropped");
  define(
      module, "loops_whole", +[](Task&, const Metadata& metadata, double seconds) {
        return metadata.loops_whole(seconds);
      });
  define<edit::with_rate>(module, "with_rate");
}

}  // namespace partita::python
