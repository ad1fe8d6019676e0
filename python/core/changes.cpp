// The calls that change a model, or render it.
#include <partita/maps.hpp>
#include <partita/note_file.hpp>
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

PARTITA_FIELDS(Freeze, x.at, x.seconds);
PARTITA_FIELDS(WarpRequest, x.sound.rate, x.sound.length, x.ratio, x.timemap, x.pitchmap, x.ties,
               x.freezes, x.semitones, x.formant_shift, x.unit, x.path, x.keep_formants);
PARTITA_FIELDS(edit::Parts, x.tonal, x.attacks, x.noise);
PARTITA_FIELDS(edit::Selection, x.layers, x.time, x.hz, x.duration, x.level, x.voices, x.keys,
               x.harmonics, x.parts);
PARTITA_FIELDS(Scale, x.keys, x.period);
PARTITA_FIELDS(edit::Amount, x.time, x.share);
PARTITA_FIELDS(edit::Shift, x.semitones, x.seconds, x.gain);

namespace {

Warp make_warp(Task& task, const WarpRequest& asked) {
  Warp warp;
  warp.time = asked.timemap
                  ? read_time_map(asked.timemap->open(task), asked.sound, asked.ratio, asked.ties)
                  : TimeMap(asked.ratio.value_or(1));
  for (const auto [at, seconds] : asked.freezes) warp.time = freeze(warp.time, at, seconds);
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

Interleaved rendered(Task& task, const Model& model, const Layers& layers, std::size_t first,
                     std::size_t count) {
  Interleaved output;
  synthesize(source_of(model), first, count, output.sink(count), {layers, task.progress()});
  return output;
}

Model morphed(Task&, Model&& a, Model&& b, const std::vector<edit::Amount>& amounts) {
  return edit::morph(std::move(a), std::move(b), amounts);
}

Model warped_model(Task&, Model&& model, const Warp& warp) {
  return apply_warp(std::move(model), warp);
}

std::vector<edit::Amount> load_amounts(Task& task, const Origin& origin, int rate,
                                       std::size_t length) {
  return read_amount_map(origin.open(task), {rate, length});
}

Scale load_scale(Task& task, const Origin& origin, double root_key) {
  return read_scale(origin.open(task), root_key);
}

Model validated(Task&, Model&& model) {
  validate(model);
  return std::move(model);
}

}  // namespace

void define_changes(py::module_& module) {
  using edit::Selection;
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
  define<static_cast<Model (*)(Model, const Selection&, double, double)>(edit::scale)>(module,
                                                                                       "scale");
  define<edit::shift>(module, "shift");
  define<static_cast<Model (*)(Model, double, double)>(edit::crop)>(module, "crop");
  define<edit::with_rate>(module, "with_rate");
  define<edit::reverse>(module, "reverse");
  define<edit::mix>(module, "mix");
  define<edit::tune>(module, "tune");
  define<edit::scale_vibrato>(module, "scale_vibrato");
  define<edit::with_envelope_of>(module, "with_envelope_of");
  define(module, "morph", morphed);
  define(module, "apply_warp", warped_model);
  define(module, "read_amounts", load_amounts);
  define(module, "read_scale", load_scale);
  define(
      module, "named_scale", +[](Task&, const std::string& name) { return named_scale(name); });
  define(
      module, "named_keys", +[](Task&, const std::string& list) { return named_keys(list); });
  define(
      module, "count_named_notes", +[](Task&, const Model& model, const Selection& selection) {
        return edit::named_notes(model, selection).size();
      });
}

}  // namespace partita::python
