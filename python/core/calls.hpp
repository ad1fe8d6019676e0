// The groups of functions in the module. python/partita/_core.pyi gives their signatures.
#pragma once

#include <partita/audio_file.hpp>
#include <partita/choices.hpp>
#include <partita/estimators.hpp>

#include "python/core/job.hpp"
#include "python/core/values.hpp"

namespace partita::python {

void define_analysis(py::module_& module);
void define_changes(py::module_& module);
void define_edit(py::module_& module);
void define_files(py::module_& module);
void define_play(py::module_& module);
void define_reports(py::module_& module);
void define_takes(py::module_& module);

/// A file to read: a path, or a name for messages and the content.
struct Origin {
  std::string name;
  std::optional<std::string> content;

  [[nodiscard]] InputFile open() const {
    return content ? InputFile(name, *content) : InputFile(name);
  }
  [[nodiscard]] InputFile open(Task& task) const {
    InputFile file = open();
    file.listen(task.listener());
    return file;
  }
};
PARTITA_FIELDS(Origin, x.name, x.content);

PARTITA_FIELDS(AudioEncoding, x.format, x.exact_format, x.type, x.clip, x.metadata);
PARTITA_FIELDS(WrittenLevel, x.gain, x.clipped_samples);

/// Has `write` fill the file at `path` or, without a path, returns the bytes that it writes.
Bytes write_to(Task& task, const std::optional<std::string>& path,
               const std::function<void(OutputFile& file)>& write);

/// What a user has chosen for an analysis or a stretch.
struct Choices {
  std::optional<std::string> preset;
  Settings settings;
  std::vector<std::string> plugins;
  /// The stages whose chosen estimator is a Python function.
  std::vector<std::string> python_stages;

  /// With the plugins and the Python functions, which `task` calls.
  [[nodiscard]] Estimators estimators(Task& task) const;
  /// The settings, over the preset. What is read from them is noted.
  [[nodiscard]] Settings watched_settings();
  void remark_on_ignored(Task& task, const Estimators& known) const;
};
PARTITA_FIELDS(Choices, x.preset, x.settings, x.plugins, x.python_stages);

}  // namespace partita::python
