#include <fmt/format.h>

#include <algorithm>

#include <partita/edit.hpp>
#include <partita/limits.hpp>
#include <partita/note_file.hpp>
#include <partita/text.hpp>
#include <partita/transform.hpp>

#include "tools/common/files.hpp"
#include "tools/common/selection.hpp"
#include "tools/common/warp.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

std::vector<Option> selection_options() {
  return {{"layers", "LIST", "select these, from transients, partials, atoms, noise and residual"},
          {"time", "FROM:TO", "select what sounds between these seconds"},
          {"freq", "FROM:TO", "select what lies between these frequencies, in Hz"},
          {"duration", "FROM:TO", "select the parts that last this many seconds"},
          {"level", "FROM:TO", "select the parts whose peak is this many dB re full scale"},
          repeatable(
              {"voice", "LIST", "select the notes that 'partita notes' numbers so, as in 0,3,5:7"}),
          repeatable({"note", "LIST", "select the notes of these pitches, as in C4,F#3,A2:D3"}),
          {"harmonics", "FROM:TO", "select these harmonics of the notes; 1 is the fundamental"},
          {"parts", "LIST", "select these, from tonal, attacks and noise"}};
}

std::vector<Option> selection_actions() {
  return {{"drop", "", "remove the selection"},
          {"keep", "", "remove all but the selection"},
          {"gain", "DB", "make the selection louder or softer"},
          {"shift", "SEMITONES", "transpose the selection"},
          {"delay", "SECONDS", "move the selection later, or earlier"},
          {"vibrato", "FACTOR", "multiply each note's vibrato: 0 removes it, and 2 doubles it"},
          {"tune", "SCALE|FILE",
           "move each note to the nearest pitch of chromatic, F:major, a list such as C,Eb,G, or a "
           "Scala file such as just.scl or D:just.scl"}};
}

std::vector<Option> whole_actions() {
  return {repeatable({"freeze", "AT:SECONDS", "hold the moment AT for that long; may be repeated"}),
          {"crop", "FROM:TO", "cut the model to these seconds"},
          {"reverse", "", "turn the model backwards"},
          {"envelope-from", "MODEL", "take the spectral envelope of another model"},
          {"morph", "MODEL", "blend with another model"},
          {"amount", "SHARE|FILE",
           "for --morph: 0 is this model and 1 the other (default: 0.5); a ramp such as 0:1, or a "
           "table of seconds and amounts"},
          repeatable({"mix", "MODEL", "add another model; may be repeated"}),
          {"at", "SECONDS", "for --mix: where the other models start (default: 0)"}};
}

bool has_any(const Arguments& arguments, const std::vector<Option>& options) {
  return std::ranges::any_of(options,
                             [&](const Option& option) { return arguments.has(option.name); });
}

double bounded(const Arguments& arguments, std::string_view name, double low, double high,
               double otherwise = 0) {
  const double value = arguments.number(name).value_or(otherwise);
  if (value >= low && value <= high) return value;
  throw UsageError(fmt::format("--{} must be from {} to {}, not {}", name, low, high, value));
}

void check_combination(const Arguments& arguments) {
  const bool acts = has_any(arguments, selection_actions());
  if (has_any(arguments, selection_options()) && !acts) {
    throw UsageError(
        "say what to do with the selection: --drop, --keep, --gain, --shift, --delay, --tune or "
        "--vibrato");
  }
  if (!acts && !has_any(arguments, whole_actions()))
    throw UsageError("name an edit; --help lists them");
  for (const char* other : {"keep", "gain", "shift", "delay", "tune", "vibrato"}) {
    if (arguments.has("drop") && arguments.has(other))
      throw UsageError(fmt::format("--drop leaves nothing for --{}", other));
  }
  if ((arguments.has("drop") || arguments.has("keep")) &&
      !has_any(arguments, selection_options())) {
    throw UsageError("select something, as with --layers, --time, --freq, --note or --parts");
  }
  if ((arguments.has("shift") || arguments.has("delay")) &&
      (arguments.has("tune") || arguments.has("vibrato")) &&
      has_any(arguments, selection_options()) && !arguments.has("keep")) {
    throw UsageError(
        "notes that have moved are no longer the selection; pipe them to a second edit for --tune "
        "or --vibrato");
  }
  if (arguments.has("amount") && !arguments.has("morph"))
    throw UsageError("--amount needs --morph");
  if (arguments.has("at") && !arguments.has("mix")) throw UsageError("--at needs --mix");
}

bool is_scale_file(const std::string& value) {
  return text::lower_case(value).ends_with(".scl") || value.find('/') != std::string::npos ||
         value == "-";
}

bool is_amount_file(const std::string& value) {
  return !is_range(value) && !text::parse_number(value);
}

/// The file in a value of --tune such as "D:just.scl".
std::optional<std::string> file_after_root(const std::string& value) {
  constexpr std::size_t kLongestRoot = 6;  // bytes, as in B♭-1
  const std::size_t colon = value.find(':');
  if (!is_scale_file(value) || colon > kLongestRoot) return std::nullopt;
  return value.substr(colon + 1);
}

/// A name, or a Scala file with or without a root ahead of it.
std::optional<Scale> chosen_scale(const Arguments& arguments) {
  const auto given = arguments.text("tune");
  if (!given) return std::nullopt;
  if (!is_scale_file(*given)) return naming("--tune", [&] { return named_scale(*given); });
  const auto file = file_after_root(*given);
  if (!file) return read_scale(Input(*given));
  const std::vector<int> roots =
      naming("--tune", [&] { return named_keys(given->substr(0, given->find(':'))); });
  // A root without an octave lies from middle C up.
  const auto root = std::ranges::find_if(roots, [](int key) { return key >= 60; });
  return read_scale(Input(*file), root != roots.end() ? *root : roots.back());
}

/// --amount, whose times are not known before the model is.
class MorphAmount {
 public:
  explicit MorphAmount(const Arguments& arguments) {
    const std::string given = arguments.text("amount").value_or("0.5");
    if (is_amount_file(given)) {
      map_.emplace(given);
      return;
    }
    for (const std::string& end : split_list(given, ':')) {
      ends_.push_back(to_number("--amount", end));
      if (ends_.back() < 0 || ends_.back() > 1 || ends_.size() > 2)
        throw UsageError("--amount must be from 0 to 1, or a ramp such as 0:1, not " +
                         text::excerpt(given));
    }
  }

  [[nodiscard]] std::vector<edit::Amount> over(const Model& model) const {
    if (map_) return read_amount_map(*map_, {model.rate, model.length});
    return {{0, ends_.front()}, {model.seconds(), ends_.back()}};
  }

 private:
  std::vector<double> ends_;
  std::optional<Input> map_;
};

/// The whole command line, checked before any model is read.
struct Request {
  explicit Request(const Arguments& arguments)
      : selection{chosen_layers(arguments),         chosen_range(arguments, "time"),
                  chosen_range(arguments, "freq"),  chosen_range(arguments, "duration"),
                  chosen_range(arguments, "level"), chosen_voices(arguments),
                  chosen_keys(arguments),           chosen_harmonics(arguments),
                  chosen_parts(arguments)},
        shift{bounded(arguments, "shift", -limits::kMaxSemitones, limits::kMaxSemitones),
              bounded(arguments, "delay", -limits::kMaxSeconds, limits::kMaxSeconds),
              arguments.has("drop") ? 0 : std::pow(10, bounded(arguments, "gain", -200, 200) / 20)},
        crop(chosen_range(arguments, "crop")),
        scale(chosen_scale(arguments)),
        vibrato(bounded(arguments, "vibrato", 0, 10, 1)),
        held(freezes(arguments)),
        amount(arguments),
        at(bounded(arguments, "at", 0, limits::kMaxSeconds)) {
    check_combination(arguments);
  }

  edit::Selection selection;
  edit::Shift shift;
  edit::Range crop;
  std::optional<Scale> scale;
  double vibrato;
  std::vector<Freeze> held;
  MorphAmount amount;
  double at;
};

edit::Range crop_within(const edit::Range& range, double seconds) {
  if (range.low >= seconds || range.high <= 0) {
    throw UsageError(fmt::format("--crop lies outside the model, which lasts {:.3f} s", seconds));
  }
  return {std::max(range.low, 0.0), std::min(range.high, seconds)};
}

void warn_of_missing_notes(const Model& model, const Request& request, const Arguments& arguments) {
  const auto has = [&](const char* name) { return arguments.has(name); };
  if (std::ranges::none_of(std::array{"voice", "note", "harmonics", "tune", "vibrato"}, has)) {
    if (has("parts") && model.partials.empty()) warn_of_lost_voices(model);
    return;
  }
  if (!warn_of_lost_voices(model) && edit::named_notes(model, request.selection).empty())
    warn("no note is selected; 'partita notes' lists those of the model");
}

Model apply(Model model, const Request& request, const Arguments& arguments) {
  warn_of_missing_notes(model, request, arguments);
  if (arguments.has("keep")) {
    model = edit::shift(edit::scale(std::move(model), request.selection, 1, 0), {}, request.shift);
  } else {
    model = edit::shift(std::move(model), request.selection, request.shift);
  }
  // Tuning renames notes, so it comes last.
  const edit::Selection notes = arguments.has("keep") ? edit::Selection{} : request.selection;
  if (arguments.has("vibrato"))
    model = edit::scale_vibrato(std::move(model), request.vibrato, notes);
  if (request.scale) model = edit::tune(std::move(model), *request.scale, notes);
  if (!request.held.empty()) {
    const TimeMap map = with_freezes({}, request.held, model.seconds());
    model = apply_warp(std::move(model), {map, {}, {}});
  }
  if (!request.crop.is_open()) {
    const auto [start, end] = crop_within(request.crop, model.seconds());
    model = edit::crop(std::move(model), start, end);
  }
  if (arguments.has("reverse")) model = edit::reverse(std::move(model));
  if (const auto path = arguments.text("envelope-from")) {
    const Model other = load_model(Input(*path));
    model = naming(*path, [&] { return edit::with_envelope_of(std::move(model), other); });
  }
  if (const auto path = arguments.text("morph")) {
    const std::vector<edit::Amount> amounts = request.amount.over(model);
    Model other = load_model(Input(*path));
    model = naming(*path, [&] { return edit::morph(std::move(model), std::move(other), amounts); });
  }
  for (const std::string& path : arguments.all("mix")) {
    Model other = load_model(Input(path));
    const double end = other.seconds();
    model = naming(path, [&] {
      return edit::mix(std::move(model), edit::crop(std::move(other), -request.at, end));
    });
  }
  return model;
}

/// Hands `sink` the edited rows, and returns the head. One local edit by itself takes constant
/// memory.
Model apply(const InputFile& file, const Request& request, const Arguments& arguments,
            const RowSink& sink) {
  const auto asks_only = [&](std::initializer_list<std::string_view> names) {
    std::vector<Option> others = selection_options() + selection_actions() + whole_actions();
    std::erase_if(others,
                  [&](const Option& option) { return std::ranges::count(names, option.name); });
    return !has_any(arguments, others);
  };
  if (asks_only({"layers", "time", "freq", "duration", "level", "drop", "keep", "gain"})) {
    return edit::scale(open_model(file), request.selection, request.shift.gain,
                       arguments.has("keep") ? 0 : 1, sink);
  }
  if (asks_only({"crop"}) && !request.crop.is_open()) {
    const ModelSource model = open_model(file);
    const auto [start, end] = crop_within(request.crop, model.head.seconds());
    return edit::crop(model, start, end, sink);
  }
  if (asks_only({"freeze"})) {
    const ModelSource model = open_model(file);
    const TimeMap map = with_freezes({}, request.held, model.head.seconds());
    return apply_warp_into(model, {map, {}, {}}, sink, {}, progress_bar());
  }
  return copy_rows(source_of(apply(load_model(file), request, arguments)), sink);
}

/// For the provenance, which names no files.
std::string description(const Arguments& arguments) {
  const std::vector<Option> options = selection_options() + selection_actions() + whole_actions();
  std::string text = "edit";
  for (const Option& option : options) {
    for (const std::string& value : arguments.all(option.name)) {
      text += " --" + option.name;
      const bool is_file = option.value == "MODEL" ||
                           (option.name == "tune" && is_scale_file(value)) ||
                           (option.name == "amount" && is_amount_file(value));
      if (!option.value.empty() && !is_file) text += ' ' + value;
    }
  }
  return text;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "edit",
      .summary = "drop, keep or change notes or parts of a model; tune, freeze, crop, morph or mix",
      .usage = "[MODEL] [-o MODEL] [SELECTION] EDIT...",
      .description =
          "A selection is what meets all its conditions, and is everything by default. Either end "
          "of a range may be left out. "
          "Edits apply in the order listed here. For example:\n"
          "  partita edit in.h5 --layers partials --duration :0.05 --drop -o out.h5",
      .options =
          output_option("MODEL") + selection_options() + selection_actions() + whole_actions()};
  return run(command, argc, argv, [](const Arguments& arguments) {
    const Request request(arguments);
    std::vector<std::string> inputs{arguments.path(0)};
    if (const auto file = file_after_root(arguments.text("tune").value_or("")))
      inputs.push_back(*file);
    Output output(arguments, arguments.output(), inputs, Output::Content::kModel);
    save_model(output, [&](const RowSink& sink) {
      Model head = apply(Input(arguments.path(0)), request, arguments, sink);
      head.provenance.transforms.push_back(description(arguments));
      return head;
    });
    return 0;
  });
}
