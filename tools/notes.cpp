#include <partita/edit_file.hpp>
#include <partita/note_file.hpp>
#include <partita/text.hpp>

#include "tools/common/corpus.hpp"
#include "tools/common/selection.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

NoteFormat chosen_format(const Arguments& arguments, const Output& output) {
  if (const auto name = arguments.text("format")) return note_format(text::lower_case(*name));
  const std::string extension = output.extension();
  const bool plain = extension.empty() || extension == "txt";
  const NoteFormat named =
      plain ? NoteFormat::kCsv : naming(output.name(), [&] { return note_format(extension); });
  if (!arguments.has("json"))
    return extension.empty() && arguments.has("midi") ? NoteFormat::kMidi : named;
  if (plain || named == NoteFormat::kJson) return NoteFormat::kJson;
  throw UsageError(output.name() + ": --json does not write a ." + extension + " file");
}

MidiOptions chosen_midi(const Arguments& arguments) {
  MidiOptions options;
  if (const auto style = arguments.text("midi"))
    options.style = midi_style(text::lower_case(*style));
  if (const auto tempo = arguments.text("tempo")) options.tempo = to_number("--tempo", *tempo);
  return options;
}

}  // namespace

int main(int argc, char** argv) {
  Option json = json_option().front();
  json.yields_to = {"format"};
  const Command command{
      .name = "notes",
      .summary = "list the notes of a model or of audio, as CSV, JSON or MIDI",
      .usage = "[MODEL|AUDIO...] [-o FILE] [--contour] [--harmonics]",
      .description =
          "Each note has its times, pitch, level, confidence, vibrato, decay and stiffness. "
          "Several inputs give one table, with the column file. For example:\n"
          "  partita notes song.flac -o song.mid",
      .options =
          plain_output_option("FILE") +
          std::vector<Option>{
              {"contour", "", "give each note's pitch and level every 10 ms"},
              {"harmonics", "", "give each harmonic's frequency and level every 10 ms"},
              {"format", "FORMAT", "csv, json or mid (default: as the file's name says, or csv)"},
              {"midi", "STYLE",
               "plain is one channel, bends is General MIDI with pitch bends, and mpe is MPE "
               "(default: auto, which is plain unless the notes bend or sit off their keys)"},
              {"tempo", "BPM",
               "of the MIDI file's grid; the notes keep their times (default: 120)"},
              json},
      .max_operands = kAnyNumber};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const std::string name = text::lower_case(arguments.output());
    const bool is_midi = name.ends_with(".mid") || name.ends_with(".midi");
    Output output(arguments, arguments.output(), corpus_of(arguments),
                  is_midi ? Output::Content::kAny : Output::Content::kText);
    const NoteEncoding encoding{chosen_format(arguments, output), arguments.has("contour"),
                                arguments.has("harmonics"), chosen_midi(arguments)};
    if (encoding.format == NoteFormat::kMidi && arguments.operands().size() > 1)
      throw UsageError("a MIDI file takes one input; several make a table in csv or json");
    for (const std::string flag : {"midi", "tempo"}) {
      if (encoding.format != NoteFormat::kMidi && arguments.has(flag))
        warn_of_no_effect("--" + flag, "MIDI output");
    }
    for (const std::string curve : {"contour", "harmonics"}) {
      if (encoding.format == NoteFormat::kMidi && arguments.has(curve))
        warn_of_no_effect("--" + curve, "CSV or JSON");
    }
    const auto depth = encoding.harmonics ? AnalysisDepth::kParametric : AnalysisDepth::kNotes;
    const auto write = [&](const InputFile& input, OutputFile& table, const Progress& progress) {
      const ModelSource model = with_notes(open_or_analyze(input, depth, progress), progress);
      write_notes_of(table, model, find_notes_in(model), encoding);
    };
    return write_table(arguments, output, syntax_of(encoding.format), write);
  });
}
