#include <fmt/format.h>

#include <partita/play_request.hpp>

#include "tools/common/files.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

std::vector<NamedModel> opened(const std::vector<std::string>& paths) {
  std::vector<NamedModel> models;
  for (const std::string& path : paths) {
    const Input file(path);
    models.push_back({file.name(), open_model(file)});
  }
  return models;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "play",
      .summary = "play a MIDI file on recorded notes",
      .usage = "[MODEL...] --midi FILE [-o AUDIO] [OPTIONS]",
      .description =
          "Each model gives one note, the longest of its loud ones, and each key plays the note "
          "that is nearest in pitch.",
      .options =
          plain_output_option("AUDIO") +
          std::vector<Option>{
              {"midi", "FILE", "the MIDI file, of type 0 or 1"},
              repeatable(
                  {"id", "LIST",
                   "play on the notes of one model that 'partita notes' numbers so, as in 2,5"}),
              {"formant,F", "", "keep the spectral envelope where it is"},
              {"hold", "", "sustain even a struck or plucked note"},
              repeatable({"morph", "MODEL", "a note of a second instrument, to morph toward"}),
              {"amount", "SHARE",
               "for --morph: 0 is the first instrument and 1 the second; the modulation wheel adds "
               "to it (default: 0.5, or 0 if the file moves the wheel)"},
              {"voices", "N",
               fmt::format("the most notes that sound at once (default: {})",
                           Player::kUsualVoices)},
              {"rate", "HZ", "the sample rate (default: the highest of the models')"}} +
          audio_options(),
      .max_operands = SIZE_MAX};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const auto midi = arguments.text("midi");
    if (!midi) throw UsageError("--midi must name the file to play");
    PlayRequest request{.amount = arguments.number("amount"),
                        .rate = arguments.number("rate"),
                        .voices = arguments.number("voices"),
                        .formant = arguments.has("formant"),
                        .hold = arguments.has("hold")};
    for (const std::string& list : arguments.all("id")) {
      for (const std::string& id : split_list(list)) request.id.push_back(to_number("--id", id));
    }
    const auto paths =
        arguments.operands().empty() ? std::vector{arguments.path(0)} : arguments.operands();
    Output output(arguments, arguments.output(), paths, Output::Content::kMedia);
    const std::vector<MidiEvent> events = read_midi(Input(*midi));
    request.models = opened(paths);
    request.morph = opened(arguments.all("morph"));
    Player player = player_for(request, events, show_remark);
    const auto writer = open_audio(output, arguments,
                                   {.rate = player.rate(),
                                    .channels = player.channels(),
                                    .length = played_length(player, events),
                                    .format = request.models.front().source.head.source_format});
    play(
        player, events, [&](const Audio& block) { writer->write(block); }, progress_bar());
    commit_audio(output, *writer);
    return 0;
  });
}
