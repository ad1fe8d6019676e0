#include <optional>
#include <string>
#include <vector>

#include <partita/edit_file.hpp>
#include <partita/operands.hpp>
#include <partita/text.hpp>

#include "tools/common/files.hpp"
#include "tools/common/selection.hpp"
#include "tools/common/warp.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

/// One for each field of `edit::Request`, whose type says how the value is read.
std::vector<Option> edit_options() {
  return {
      {"layers", "LIST", "select these, from transients, partials, atoms, noise and residual"},
      {"time", "FROM:TO", "select what sounds between these seconds"},
      {"freq", "FROM:TO", "select what lies between these frequencies, in Hz"},
      {"duration", "FROM:TO", "select the parts that last this many seconds"},
      {"level", "FROM:TO", "select the parts whose peak is this many dB re full scale"},
      repeatable({"id", "LIST", "select the notes that 'partita notes' numbers so, as in 0,3,5:7"}),
      repeatable({"instrument", "NAME", "select the notes that a score gave to this instrument"}),
      repeatable({"voice", "LIST", "select notes by their column voice, as --id does by id"}),
      repeatable({"note", "LIST", "select the notes of these pitches, as in C4,F#3,A2:D3"}),
      {"harmonics", "FROM:TO", "select these harmonics of the notes; 1 is the fundamental"},
      {"parts", "LIST", "select these, from tonal, attacks and noise"},
      {"split", "SECONDS", "cut the notes that are played then in two; the sound stays"},
      {"join", "", "make the selected notes one; the sound stays"},
      {"drop", "", "remove the selection"},
      {"keep", "", "remove all but the selection"},
      {"copy", "", "leave the notes, and apply the edits below to copies of them: a harmony"},
      {"gain", "DB", "make the selection louder or softer"},
      {"shift", "SEMITONES", "transpose the selection"},
      {"formant", "", "for --shift: leave the formants in place"},
      {"formant-shift", "SEMITONES", "move each note's formants"},
      {"frequency-shift", "HZ", "add this to every harmonic of each note"},
      {"steps", "N", "move each note by this many degrees of --key"},
      {"key", "SCALE|FILE", "for --steps: a scale, as --tune takes it"},
      {"drift", "FACTOR", "multiply each note's drift: 0 holds it at its centre, with its vibrato"},
      {"contour", "FILE", "make each note's fundamental follow this table of seconds and Hz"},
      {"length", "FACTOR", "make each note longer or shorter, and leave the others in place"},
      {"quantize", "BPM:STEPS[:FIRST]",
       "move each note's start to a grid of STEPS in a beat, whose first beat is at FIRST seconds"},
      {"strength", "SHARE", "for --tune, --contour and --quantize: how far to go (default: 1)"},
      {"delay", "SECONDS", "move the selection later, or earlier"},
      {"vibrato", "FACTOR", "multiply each note's vibrato: 0 removes it, and 2 doubles it"},
      {"tune", "SCALE|FILE",
       "move each note to the nearest pitch of chromatic, F:major, Em, a list such as C,Eb,G, or a "
       "Scala file such as just.scl or D:just.scl; or to a melody in MIDI or a table"},
      {"reference", "HZ|auto",
       "for --tune: the pitch of A4 (default: 440); auto is the recording's own"},
      {"kbm", "FILE", "for --tune: a Scala keyboard mapping, which places the scale"},
      repeatable({"freeze", "AT:SECONDS", "hold the moment AT for that long; may be repeated"}),
      {"crop", "FROM:TO", "cut the model to these seconds"},
      {"reverse", "", "turn the model backwards"},
      {"envelope-from", "MODEL", "take the spectral envelope of another model, or of audio"},
      {"morph", "MODEL", "blend with another model, or with audio"},
      {"amount", "SHARE|FILE",
       "for --morph: 0 is this model and 1 the other (default: 0.5); a ramp such as 0:1, or a "
       "table of seconds and amounts"},
      {"align", "", "for --morph: first line up the two, syllable by syllable or note by note"},
      repeatable({"mix", "MODEL", "add another model, or audio; may be repeated"}),
      {"at", "SECONDS", "for --mix: where the other models start (default: 0)"}};
}

/// One flag's value, as the type of the field that it is assigned to.
struct Value {
  std::string flag, text;

  void read(double& number) const { number = to_number(flag, text); }
  void read(edit::Range& range) const { range = to_range(flag, text); }
  void read(Freeze& held) const { held = to_freeze(text); }
  void read(edit::Operand<Model>& model) const { model = edit::model_operand(text); }
  void read(edit::Operand<edit::Tuning>& tuning) const {
    tuning = naming(flag, [&] { return edit::tuning_operand(text); });
  }
  void read(edit::Operand<std::vector<Voice>>& contour) const {
    contour = edit::contour_operand([path = text] { return InputFile(path); });
  }
  void read(std::string& name) const { name = text; }
  void read(edit::Grid& grid) const {
    const std::vector<std::string> parts = split_list(text, ':');
    if (parts.size() < 2 || parts.size() > 3)
      throw UsageError(flag + " takes the beats in a minute and the steps in a beat, as in 120:4");
    grid = {to_number(flag, parts[0]), to_number(flag, parts[1]),
            parts.size() > 2 ? to_number(flag, parts[2]) : 0};
  }
  void read(edit::Operand<KeyboardMapping>& mapping) const {
    mapping = edit::mapping_operand(text);
  }
  void read(edit::ReferencePitch& pitch) const {
    pitch.hz =
        text::lower_case(text) == "auto" ? std::nullopt : std::optional(to_number(flag, text));
  }
  void read(edit::IndexRange& range) const {
    range = {to_range(flag, text.find(':') == std::string::npos ? text + ':' + text : text)};
  }
  void read(edit::MorphAmount& amount) const {
    if (!is_range(text) && !text::parse_number(text)) {
      amount.table = edit::amount_operand([path = text] { return InputFile(path); });
      return;
    }
    const std::vector<std::string> ends = split_list(text, ':');
    if (ends.size() > 2) throw UsageError(flag + " takes a number or a ramp such as 0:1");
    amount = {to_number(flag, ends.front()), to_number(flag, ends.back())};
  }
  void read(std::vector<edit::IndexRange>& list) const {
    for (const std::string& item : split_list(text)) Value{flag, item}.read(list.emplace_back());
  }

  void add_to(bool& field) const { field = true; }
  template <class T>
  void add_to(std::vector<T>& field) const {
    read(field.emplace_back());
  }
  template <class T>
  void add_to(std::optional<T>& field) const {
    read(field ? *field : field.emplace());
  }
  /// A list that is given twice grows.
  void add_to(std::optional<std::string>& list) const { list = list ? *list + ',' + text : text; }
};

edit::Request chosen_request(const Arguments& arguments) {
  edit::Request request;
  edit::for_each_field(request, [&](const edit::FieldSpec& spec, auto& field) {
    for (const std::string& text : arguments.all(spec.name))
      Value{"--" + std::string(spec.name), text}.add_to(field);
  });
  edit::check(request);
  return request;
}

std::vector<Option> file_options() {
  std::vector<Option> audio = audio_options();
  audio.front().help = "write audio of this type, whatever the output's name: " + audio_type_list();
  return plain_output_option("MODEL|AUDIO") +
         std::vector<Option>{
             {"in-place", "", "replace the input, in its own format and with all of its tags"}} +
         audio;
}

void edit_in_place(const Arguments& arguments, const edit::Request& request,
                   const edit::Options& options) {
  for (const std::string flag : {"output", "no-clobber", "format", "bits"}) {
    if (arguments.has(flag))
      throw UsageError("--in-place keeps the file's name and format, and cannot go with --" + flag);
  }
  const std::string path = arguments.path(0);
  const bool clips = arguments.has("ignore-clipping");
  report_level(path,
               edit::apply_in_place(path, request, chosen_tags(arguments).value_or(TagChoice::kAll),
                                    clips, options));
  if (clips && holds_model(Input(path))) warn_of_no_effect("--ignore-clipping", "audio output");
}

void edit_to_output(const Arguments& arguments, const edit::Request& request,
                    const edit::Options& options) {
  if (same_file(arguments.path(0), arguments.output())) {
    throw UsageError(arguments.output() +
                     ": the output would replace the input; choose another name, or --in-place");
  }
  std::vector<std::string> inputs{arguments.path(0)};
  // Output knows the files that options name, unless a root comes ahead of the name.
  if (request.tune && request.tune->file != arguments.text("tune"))
    inputs.push_back(request.tune->file);
  Output output(arguments, arguments.output(), inputs, Output::Content::kMedia);
  const AudioEncoding encoding = chosen_encoding(arguments);
  for (const std::string flag : {"bits", "ignore-clipping"}) {
    if (arguments.has(flag) && !edit::writes_audio(output, encoding))
      warn_of_no_effect("--" + flag, "audio output");
  }
  report_level(output.name(),
               edit::apply_to_file(Input(arguments.path(0)), request, output, encoding, options));
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "edit",
      .summary = "drop, keep or change notes or parts of a model; tune, freeze, crop, morph or mix",
      .usage = "[MODEL|AUDIO] [-o MODEL|AUDIO | --in-place] [SELECTION] EDIT...",
      .description =
          "A selection is what meets all its conditions, and is everything by default. Either end "
          "of a range may be left out. "
          "Edits of pitch and length take whole notes. "
          "Audio is analysed with its residual, so that all else stays the same to the sample. "
          "The output is audio if its name says so, and else a model. For example:\n"
          "  partita edit take.wav --id 7 --shift 1 -o fixed.wav\n"
          "  partita edit in.h5 --layers partials --duration :0.05 --drop -o out.h5",
      .options = file_options() + edit_options()};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const auto apply = arguments.has("in-place") ? edit_in_place : edit_to_output;
    apply(arguments, chosen_request(arguments), {{}, progress_bar(), show_remark});
    return 0;
  });
}
