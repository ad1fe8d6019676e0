// Checks and describes a request, field by field.
#include "libmodel/edit/request_fields.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <cstdint>
#include <string>

#include <partita/layers.hpp>

#include "libmodel/edit/retiming.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/notes/names.hpp"

namespace partita::edit {
namespace {

template <class Field>
bool is_given(const Field& field) {
  if constexpr (requires { field.empty(); }) {
    return !field.empty();
  } else {
    return static_cast<bool>(field);
  }
}

std::string flag_of(const FieldSpec& spec) { return fmt::format("--{}", spec.name); }

// Each value as the command line spells it.

std::string spelled(double value) { return std::isinf(value) ? "" : fmt::format("{:.12g}", value); }
std::string spelled(const std::string& text) { return text; }
std::string spelled(const Range& range) { return spelled(range.low) + ':' + spelled(range.high); }
std::string spelled(const ReferencePitch& pitch) { return pitch.hz ? spelled(*pitch.hz) : "auto"; }
std::string spelled(const Freeze& held) { return spelled(Range{held.at, held.seconds}); }

std::string spelled(const Grid& grid) {
  return spelled(Range{grid.tempo, grid.steps}) +
         (grid.first_beat == 0 ? "" : fmt::format(":{}", spelled(grid.first_beat)));
}

/// One number, if both are the same.
std::string spelled_briefly(double from, double to) {
  return from == to ? spelled(from) : spelled(Range{from, to});
}
std::string spelled(const IndexRange& range) { return spelled_briefly(range.low, range.high); }
std::string spelled(const MorphAmount& amount) {
  return amount.table ? "" : spelled_briefly(amount.from, amount.to);
}
std::string spelled(const std::vector<IndexRange>& list) {
  std::vector<std::string> words;
  words.reserve(list.size());
  for (const IndexRange& range : list) words.push_back(spelled(range));
  return fmt::format("{}", fmt::join(words, ","));
}
template <class T>
std::string spelled(const Operand<T>& given) {
  return given.text;
}

/// Calls `visit` once for each time that the field's flag would be typed, with its value if any.
void for_each_value(bool field, auto&& visit) {
  if (field) visit(std::string());
}
template <class T>
void for_each_value(const std::optional<T>& field, auto&& visit) {
  if (field) visit(*field);
}
template <class T>
void for_each_value(const std::vector<T>& field, auto&& visit) {
  for (const T& value : field) visit(value);
}

void check_value(const FieldSpec&, const std::string&) {}  // `selection_of` reads the names
void check_value(const FieldSpec&, const Freeze& held) { (void)freeze({}, held.at, held.seconds); }

void check_value(const FieldSpec& spec, double value) {
  require_within(flag_of(spec), value, spec.limits.low, spec.limits.high);
}

void check_value(const FieldSpec& spec, const ReferencePitch& pitch) {
  if (pitch.hz) check_value(spec, *pitch.hz);
}

void check_value(const FieldSpec&, const Grid& grid) {
  naming("--quantize", [&] { check(Retiming{grid}); });
}

[[noreturn]] void refuse_order(const FieldSpec& spec, const Range& range) {
  throw UsageError(
      fmt::format("--{} must run from low to high, not {}", spec.name, spelled(range)));
}

void check_value(const FieldSpec& spec, const Range& range) {
  if (!(range.low < range.high)) refuse_order(spec, range);
}

void check_value(const FieldSpec& spec, const IndexRange& range) {
  for (const double end : {range.low, range.high}) {
    if (std::isinf(end) || (spec.limits.holds(end) && end == std::floor(end))) continue;
    throw UsageError(fmt::format("--{} takes whole numbers from {} to {}, not {}", spec.name,
                                 spec.limits.low, spec.limits.high, end));
  }
  if (range.low > range.high || range.low == HUGE_VAL) refuse_order(spec, range);
}

void check_value(const FieldSpec& spec, const std::vector<IndexRange>& list) {
  if (list.empty()) throw UsageError(flag_of(spec) + " names nothing");
  for (const IndexRange& range : list) {
    check_value(spec, range);
    if (std::isinf(range.high))
      throw UsageError(
          fmt::format("--{} needs the end of the range {}", spec.name, spelled(range)));
  }
}

template <class T>
void check_value(const FieldSpec& spec, const Operand<T>& given) {
  if (!given.get) throw UsageError(flag_of(spec) + " has no value");
}

void check_value(const FieldSpec& spec, const MorphAmount& amount) {
  if (amount.table) check_value(spec, *amount.table);
  for (const double share : {amount.from, amount.to}) check_value(spec, share);
}

std::string flags_for(FieldSpec::Role role) {
  const Request blank;
  std::vector<std::string> flags;
  for_each_field(blank, [&](const FieldSpec& spec, const auto&) {
    if (spec.role == role && spec.needs.empty()) flags.push_back(flag_of(spec));
  });
  return fmt::format("{}", fmt::join(flags, ", "));
}

void check_combination(const Request& request) {
  const GivenFields given(request);
  const bool selects = given.has(FieldSpec::Role::kCondition);
  if (given.all().empty()) throw UsageError("name an edit; --help lists them");
  using enum FieldSpec::Role;
  if (selects && !given.has(kSelectionEdit) && !given.has(kNoteEdit))
    throw UsageError("say what to do with the selection: " + flags_for(kSelectionEdit) +
                     ", or an edit of notes");
  for (const FieldSpec& spec : given.all()) {
    const bool acts_on_selection = spec.role == kSelectionEdit || spec.role == kNoteEdit;
    if (request.drop && acts_on_selection && spec.name != "drop")
      throw UsageError("--drop leaves nothing for " + flag_of(spec));
    for (const std::string_view name : {"split", "join"}) {
      if (given.has_any({name}) && acts_on_selection && spec.name != name)
        throw UsageError(fmt::format("--{} changes which notes there are; give {} to a second edit",
                                     name, flag_of(spec)));
    }
    const std::vector<std::string> needs = notes::words_of(spec.needs, " ");
    if (!needs.empty() &&
        std::ranges::none_of(needs, [&](auto& name) { return given.has_any({name}); }))
      throw UsageError(fmt::format("--{} needs --{}", spec.name, fmt::join(needs, " or --")));
  }
  if ((request.drop || request.keep || request.join) && !selects)
    throw UsageError("select something, by " + flags_for(kCondition));
  if (request.contour && given.has_any({"tune", "drift", "vibrato"}))
    throw UsageError(
        "--contour sets the whole pitch, and leaves nothing for --tune, --drift or --vibrato");
  if (request.steps && *request.steps != std::floor(*request.steps))
    throw UsageError(fmt::format("--steps takes a whole number, not {}", *request.steps));
}

/// Whether each of `names` is in a list with commas, in any case and with any spaces.
template <std::size_t kCount>
std::array<bool, kCount> listed(std::string_view list, std::string_view noun,
                                const std::array<std::string_view, kCount>& names) {
  std::vector<std::string> words(1);
  for (const unsigned char letter : list) {
    if (letter == ',') {
      words.emplace_back();
    } else if (std::isspace(letter) == 0) {
      words.back() += static_cast<char>(std::tolower(letter));
    }
  }
  std::array<bool, kCount> found{};
  for (const std::string& word : words) {
    const auto name = std::ranges::find(names, word);
    if (name == names.end()) {
      throw UsageError(fmt::format("there is no {} '{:.40}'; use one of {}", noun, word,
                                   fmt::join(names, ", ")));
    }
    found[name - names.begin()] = true;
  }
  return found;
}

std::vector<std::int32_t> indices_in(const std::vector<IndexRange>& list) {
  std::vector<std::int32_t> indices;
  for (const IndexRange& range : list) {
    for (auto index = static_cast<std::int32_t>(std::max(range.low, 0.0)); index <= range.high;
         ++index)
      indices.push_back(index);
  }
  return indices;
}

}  // namespace

GivenFields::GivenFields(const Request& request) {
  for_each_field(request, [&](const FieldSpec& spec, const auto& field) {
    if (is_given(field)) specs_.push_back(spec);
  });
}

bool GivenFields::has(FieldSpec::Role role) const {
  return std::ranges::count(specs_, role, &FieldSpec::role) > 0;
}

bool GivenFields::has_any(std::initializer_list<std::string_view> names) const {
  return std::ranges::any_of(
      specs_, [&](const FieldSpec& spec) { return std::ranges::count(names, spec.name) > 0; });
}

Layers named_layers(std::string_view list) {
  std::array<std::string_view, kLayers.size()> names;
  std::ranges::transform(kLayers, names.begin(), [](Layer layer) { return name_of(layer); });
  const auto found = listed(list, "layer", names);
  Layers layers;
  for (std::size_t n = 0; n < kLayers.size(); ++n) includes(layers, kLayers[n]) = found[n];
  return layers;
}

Parts named_parts(std::string_view list) {
  const auto found = listed<3>(list, "part", {"tonal", "attacks", "noise"});
  return {found[0], found[1], found[2]};
}

Selection selection_of(const Request& request) {
  Selection selection;
  if (request.layers) selection.layers = named_layers(*request.layers);
  if (request.time) selection.time = *request.time;
  if (request.freq) selection.hz = *request.freq;
  if (request.duration) selection.duration = *request.duration;
  if (request.level) selection.level = *request.level;
  if (request.id) selection.ids = indices_in(*request.id);
  selection.instruments = request.instrument;
  if (request.voice) selection.voices = indices_in(*request.voice);
  if (const auto& list = request.note)
    selection.keys =
        naming("--note", [text = std::string_view(*list)] { return named_keys(text); });
  if (request.harmonics)
    selection.harmonics = {std::max(request.harmonics->low, 1.0), request.harmonics->high};
  if (request.parts) selection.parts = named_parts(*request.parts);
  return selection;
}

void check(const Request& request) {
  for_each_field(request, [](const FieldSpec& spec, const auto& field) {
    for_each_value(field, [&](const auto& value) { check_value(spec, value); });
  });
  (void)selection_of(request);
  check_combination(request);
}

std::string describe(const Request& request) {
  std::string text = "edit";
  for_each_field(request, [&](const FieldSpec& spec, const auto& field) {
    for_each_value(field, [&](const auto& value) {
      const std::string word = spelled(value);
      text += fmt::format(" --{}{}{}", spec.name, word.empty() ? "" : " ", word);
    });
  });
  return text;
}

}  // namespace partita::edit
