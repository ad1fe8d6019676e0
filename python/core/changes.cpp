// The calls that change a model, or render it.
#include <partita/warp_request.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

/// The maps are opened on the working thread, since a pipe may keep it waiting.
struct PlainWarpRequest : WarpRequest {
  struct {
    std::optional<Origin> timemap, pitchmap, freqmap;
  } origins;
};

}  // namespace

PARTITA_FIELDS(PlainWarpRequest, x.ratio, x.duration, x.origins.timemap, x.ties, x.freeze,
               x.semitones, x.origins.pitchmap, x.origins.freqmap, x.glide, x.formant,
               x.formant_shift);

namespace {

Warp make_warp(Task& task, PlainWarpRequest&& request, int rate, std::size_t length) {
  if (request.origins.timemap) request.timemap = request.origins.timemap->open(task);
  if (request.origins.pitchmap) request.pitchmap = request.origins.pitchmap->open(task);
  if (request.origins.freqmap) request.freqmap = request.origins.freqmap->open(task);
  check(request, task.listener());
  return warp_for(request, {rate, length});
}

Model transformed(Task& task, Model&& model, const Warp& warp, bool in_time, Choices&& choices) {
  const Settings settings = choices.watched_settings();
  remark_on_tempo(model.metadata, warp.time, task.listener());
  Model result = in_time
                     ? timescale(std::move(model), warp.time, settings, task.progress())
                     : pitch(std::move(model), warp.pitch, warp.formant, settings, task.progress());
  choices.remark_on_ignored(task, Estimators());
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

Metadata warped_metadata(Task& task, Metadata&& metadata, const Warp& warp) {
  remark_on_tempo(metadata, warp.time, task.listener());
  return warped(std::move(metadata), warp);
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
  define(module, "warped", warped_metadata);
  define<cropped>(module, "cropped");
  define(
      module, "loops_whole", +[](Task&, const Metadata& metadata, double seconds) {
        return metadata.loops_whole(seconds);
      });
  define<edit::with_rate>(module, "with_rate");
}

}  // namespace partita::python
