// Playing a MIDI file on models.
#include <partita/model_file.hpp>
#include <partita/play_request.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

/// A model in memory, or else the file that `origin` names.
struct GivenModel {
  Origin origin;
  std::optional<Model> model;
};

struct Played {
  Interleaved samples;
  int rate = 0;
  std::size_t channels = 0;
  SampleFormat format = SampleFormat::kUnknown;
};

}  // namespace

PARTITA_FIELDS(GivenModel, x.origin, x.model);
PARTITA_FIELDS(PlayRequest, x.id, x.amount, x.rate, x.voices, x.formant, x.hold);

template <>
struct Plain<Played> {
  static py::object write(Played& played) {
    return py::make_tuple(to_python(std::move(played.samples)), played.rate, played.channels,
                          to_python(played.format));
  }
};

namespace {

std::vector<NamedModel> named_models(Task& task, std::vector<GivenModel>& given) {
  std::vector<NamedModel> models;
  models.reserve(given.size());
  for (auto& [origin, model] : given) {
    models.push_back(
        {origin.name, model ? source_of(std::move(*model)) : open_model(origin.open(task))});
  }
  return models;
}

Played play_file(Task& task, std::vector<GivenModel>&& models, std::vector<GivenModel>&& morph,
                 const Origin& midi, PlayRequest&& request) {
  const std::vector<MidiEvent> events = read_midi(midi.open(task));
  request.models = named_models(task, models);
  request.morph = named_models(task, morph);
  Player player = player_for(request, events, task.listener());
  Played played{{}, player.rate(), player.channels(), request.models[0].source.head.source_format};
  play(player, events, played.samples.sink(played_length(player, events)), task.progress());
  return played;
}

}  // namespace

void define_play(py::module_& module) { define(module, "play", play_file); }

}  // namespace partita::python
