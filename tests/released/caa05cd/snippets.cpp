// The two snippets of docs/library.md at caa05cd, each word for word in a function.
#include <iostream>

#include <partita/analysis.hpp>
#include <partita/audio_file.hpp>
#include <partita/choices.hpp>
#include <partita/estimators.hpp>
#include <partita/files.hpp>
#include <partita/host.hpp>
#include <partita/io.hpp>
#include <partita/model_file.hpp>
#include <partita/model_source.hpp>

namespace {

void sound_of_any_length() {
  const partita::AudioSource sound = partita::open_recording(partita::InputFile("day.flac")).source;
  partita::OutputFile file("day.h5");
  partita::save_model(
      file, [&](const partita::RowSink& sink) { return partita::analyze_into(sound, sink); });

  const partita::ModelSource model = partita::open_model(partita::InputFile("day.h5"));
  const partita::Model noon =
      model.between(43200, 43210, partita::ModelSource::Reach::kWholeRows).model;
  std::cout << model.between(0, 1, partita::ModelSource::Reach::kWholeRows).model.partials.size()
            << ' ' << noon.partials.size() << '\n';
}

void ignored_choices(const partita::Audio& audio) {
  partita::Estimators estimators;
  for (const auto& path : partita::plugins::find_plugins())
    partita::plugins::add_plugin(estimators, path);

  partita::AnalysisOptions options;
  options.registry = estimators.registry();
  options.settings.estimators["peaks"] = "ddm";
  options.settings.values["partials.enabled"] = 0;
  partita::watch(options.settings);
  const partita::Model model = partita::analyze(audio, options);
  for (const auto& [name, needs] : partita::ignored_choices(options.settings, estimators))
    std::cerr << name << " needs " << needs << '\n';  // peaks needs partials.enabled=on
}

}  // namespace

int main() try {
  sound_of_any_length();
  ignored_choices(partita::read_audio("day.flac").audio);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
