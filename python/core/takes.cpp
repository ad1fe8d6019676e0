// The calls that align two takes, and that read and write features.
#include <partita/alignment_file.hpp>
#include <partita/analysis.hpp>
#include <partita/edit_file.hpp>
#include <partita/feature_file.hpp>
#include <partita/note_file.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

/// It has one of the three.
struct GivenTake {
  std::optional<AudioSource> sound;
  std::optional<Model> model;
  std::optional<Origin> file;
};

}  // namespace

PARTITA_FIELDS(GivenTake, x.sound, x.model, x.file);
PARTITA_FIELDS(Features, x.time, x.hz, x.voiced, x.level_db, x.envelope_db, x.aperiodicity);

namespace {

Take take_of(Task& task, GivenTake&& given) {
  if (given.file) return open_take(given.file->open(task));
  if (given.model) return sound_of(source_of(std::move(*given.model)));
  if (given.sound) return *given.sound;
  throw UsageError("a take is a sound, a model or a file");
}

TimeMap map_between(Task& task, GivenTake&& a, GivenTake&& b) {
  return align_takes(take_of(task, std::move(a)), take_of(task, std::move(b)),
                     {task.progress(), task.listener()})
      .map;
}

/// Its times count from `start` seconds of the sound.
std::vector<Note> fitted_score(Task& task, const Origin& origin, const AudioSource& sound,
                               std::optional<double> start, double seconds) {
  std::vector<Note> score =
      aligned_score(read_score(origin.open(task)), sound, {{}, task.listener()});
  return start ? score_between(std::move(score), *start, *start + seconds) : score;
}

Model model_in(Task& task, const Origin& file) {
  const ModelSource source =
      open_or_analyze(file.open(task), AnalysisDepth::kParametric, task.progress());
  return collect([&](const RowSink& sink) { return copy_rows(source, sink); });
}

Features model_features(Task& task, Model&& model, double hop) {
  check(FeatureOptions{hop});
  return features_of(with_voices(source_of(std::move(model))), {hop, task.progress()});
}

Features file_features(Task& task, const Origin& file, double hop) {
  Features all;
  read_features(file.open(task), [&all](const Features& run) { all.append(run); },
                {hop, task.progress()});
  return all;
}

Bytes save_features(Task& task, const std::string& path, const std::string& format,
                    const std::vector<std::string>& files, const std::vector<Features>& parts) {
  FeatureTable table(files);
  for (std::size_t n = 0; n < parts.size(); ++n)
    table.add(n, [&](const FeatureTable::Sink& sink) { sink(parts[n]); });
  return write_to(task, path, [&](OutputFile& file) { table.write(file, feature_format(format)); });
}

}  // namespace

void define_takes(py::module_& module) {
  define(module, "align", map_between);
  define(module, "read_aligned_score", fitted_score);
  define(module, "open_or_analyze", model_in);
  define(module, "model_features", model_features);
  define(module, "file_features", file_features);
  define(module, "write_features", save_features);
  define(
      module, "feature_frequencies", +[](Task&) { return feature_frequencies(); });
}

}  // namespace partita::python
