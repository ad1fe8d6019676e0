// The calls that describe a model, or compare two models or two sounds.
#include <cmath>

#include <partita/measures.hpp>
#include <partita/note_file.hpp>
#include <partita/picture.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

/// `NotePoint`s, in columns.
struct Curves {
  std::vector<std::uint64_t> note;
  std::vector<std::int32_t> harmonic;
  std::vector<double> time, hz, level_db;
};

struct NoteList {
  std::vector<Note> notes;
  std::vector<std::int32_t> partial_notes;
  Curves contours;
};

struct PictureRequest {
  std::optional<std::string> path;
  std::string format;
  PictureOptions options;
  std::optional<Audio> spectrogram;
};

}  // namespace

PARTITA_FIELDS(Curves, x.note, x.harmonic, x.time, x.hz, x.level_db);
PARTITA_FIELDS(NoteList, x.notes, x.partial_notes, x.contours);
PARTITA_FIELDS(LayerSummary, x.count, x.numbers, x.energy);
PARTITA_FIELDS(diff::Tolerances, x.cents, x.db, x.ms, x.radians, x.floor_db, x.reach_cents,
               x.global);
PARTITA_FIELDS(diff::Change, x.kind, x.index_a, x.index_b, x.place.start, x.place.end, x.place.hz,
               x.place.peak, x.by.cents, x.by.peak_cents, x.by.db, x.by.peak_db, x.by.start_ms,
               x.by.end_ms, x.by.radians, x.by.other);
PARTITA_FIELDS(diff::LayerDifference, x.name, x.count_a, x.count_b, x.changes);
PARTITA_FIELDS(diff::Property, x.name, x.a, x.b);
PARTITA_FIELDS(diff::Difference, x.global.ratio, x.global.delay, x.global.semitones, x.global.db,
               x.properties, x.layers);
PARTITA_FIELDS(diff::Heard, x.db, x.seconds, x.most_db, x.start, x.end, x.low_hz, x.high_hz);
PARTITA_FIELDS(diff::NoteChange, x.a, x.b);
PARTITA_FIELDS(diff::Division, x.index, x.place.start, x.place.end, x.place.hz, x.pieces);
PARTITA_FIELDS(diff::Summary, x.relation, x.difference, x.heard, x.shares_a, x.shares_b, x.notes,
               x.splits, x.joins);
PARTITA_FIELDS(measures::Comparison, x.identical, x.heard.score_2f, x.heard.nmr_db,
               x.heard.modulation_difference, x.heard.distorted_blocks, x.distance.snr_db,
               x.distance.spectral_error, x.distance.auditory_db, x.delay, x.lengths_differ);
PARTITA_FIELDS(PictureRequest, x.path, x.format, x.spectrogram, x.options.title, x.options.layers,
               x.options.time, x.options.hz, x.options.range_db, x.options.width, x.options.height,
               x.options.spectrogram_start);

namespace {

Curves in_columns(const std::vector<NotePoint>& points) {
  Curves curves;
  for (const NotePoint& point : points) {
    curves.note.push_back(point.note);
    curves.harmonic.push_back(point.harmonic);
    curves.time.push_back(point.time);
    curves.hz.push_back(point.hz);
    curves.level_db.push_back(point.level_db);
  }
  return curves;
}

NoteList list_notes(Task&, const Model& model) {
  const std::vector<Note> notes = find_notes(model);
  return {notes, partial_notes(model, notes), in_columns(note_contours(notes))};
}

Curves list_harmonics(Task&, const Model& model, const std::vector<Note>& notes) {
  return in_columns(note_harmonics(model, notes));
}

std::vector<std::string> name_notes(Task&, const std::vector<double>& hz) {
  std::vector<std::string> names(hz.size());
  std::transform(hz.begin(), hz.end(), names.begin(), note_name);
  return names;
}

Bytes save_notes(Task& task, const std::string& path, const Model& model, const std::string& format,
                 bool contour, bool harmonics, const std::string& midi, double tempo) {
  return write_to(task, path, [&](OutputFile& file) {
    write_notes(file, model, find_notes(model),
                {note_format(format), contour, harmonics, {midi_style(midi), tempo}});
  });
}

std::vector<LayerSummary> summarise_layers(Task&, const Model& model) {
  const ModelSource source = source_of(model);
  std::vector<LayerSummary> layers(kLayers.size());
  for (std::size_t n = 0; n < layers.size(); ++n) layers[n] = summarise(source, kLayers[n]);
  return layers;
}

const PictureOptions& options_of(PictureRequest& request) {
  request.options.type = picture_type(request.format);
  if (request.spectrogram) request.options.spectrogram = &*request.spectrogram;
  return request.options;
}

Bytes plot_model(Task& task, const Model& model, PictureRequest&& request) {
  return write_to(task, request.path,
                  [&](OutputFile& file) { draw_model(file, model, options_of(request)); });
}

Bytes plot_difference(Task& task, const Model& a, const Model& b,
                      const diff::Tolerances& tolerances, PictureRequest&& request) {
  return write_to(task, request.path, [&](OutputFile& file) {
    draw_difference(file, a, b, diff::compare(a, b, tolerances), options_of(request));
  });
}

Bytes plot_stream(Task& task, const Origin& stream, const std::optional<AudioSource>& original,
                  PictureRequest&& request) {
  return write_to(task, request.path, [&](OutputFile& file) {
    draw_stream(file, stream.open(task), original ? &*original : nullptr, options_of(request));
  });
}

measures::Comparison compare_sounds(Task& task, AudioSource&& reference, const AudioSource& other,
                                    bool align) {
  reference.read = [&task, read = reference.read](std::size_t first, std::size_t count) {
    task.check();
    return read(first, count);
  };
  return measures::compare(reference, other, align);
}

}  // namespace

void define_reports(py::module_& module) {
  define(module, "notes", list_notes);
  define(module, "note_harmonics", list_harmonics);
  define(module, "write_notes", save_notes);
  define(module, "summarise", summarise_layers);
  define(module, "plot", plot_model);
  define(module, "plot_stream", plot_stream);
  define(module, "plot_difference", plot_difference);
  define<diff::summarize>(module, "diff");
  define(module, "note_names", name_notes);
  define(module, "compare", compare_sounds);
}

}  // namespace partita::python
