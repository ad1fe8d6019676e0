// Several edits as one request, which the library checks, orders, applies and records.
// `partita edit` and Python's `Model.edit` only fill it in.
#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <partita/limits.hpp>
#include <partita/note_edit.hpp>
#include <partita/remarks.hpp>
#include <partita/transform.hpp>

#pragma GCC visibility push(default)
namespace partita::edit {

/// The model as the earlier edits of a request have left it, and where remarks go.
struct Context {
  int rate = 0;
  std::size_t length = 0;
  Listener listener{};
};

/// A value that is made only when its edit's turn comes. <partita/operands.hpp> reads them from
/// files.
template <class T>
struct Operand {
  std::function<T(const Context&)> get;
  std::string file{};  ///< for messages; the provenance names no files
  std::string text{};  ///< for the provenance, such as "F:major"
};

/// An operand that is at hand.
template <class T>
[[nodiscard]] Operand<T> operand(T value) {
  return {[value = std::move(value)](const Context&) { return value; }};
}

/// Whole numbers, with both ends included.
struct IndexRange : Range {};

/// The pitches to move notes to: a scale, or the notes of a melody.
using Tuning = std::variant<Scale, std::vector<Note>>;

/// A ramp over the length of the model, unless there is a table.
struct MorphAmount {
  double from = 0.5, to = 0.5;
  std::optional<Operand<std::vector<Amount>>> table{};
};

/// The pitch of A4.
struct ReferencePitch {
  std::optional<double> hz{};  ///< absent: as the model's notes are tuned
};

/// Each field is the flag of `partita edit` that has its name, and they apply in this order.
/// Messages call them by their flags.
struct Request {
  // The selection is what meets all of these.
  std::optional<std::string> layers{};  ///< a list such as "partials,atoms"
  std::optional<Range> time{}, freq{}, duration{}, level{};
  std::optional<std::vector<IndexRange>> id{}, voice{};
  std::vector<std::string> instrument{};
  std::optional<std::string> note{};  ///< as `named_keys` takes it
  std::optional<IndexRange> harmonics{};
  std::optional<std::string> parts{};

  // These change the selection.
  std::optional<double> split{};  ///< s
  bool join = false;
  bool drop = false, keep = false, copy = false;
  std::optional<double> gain{};             ///< dB
  std::optional<double> shift{};            ///< semitones
  bool formant = false;                     ///< `shift` keeps the formants
  std::optional<double> formant_shift{};    ///< semitones
  std::optional<double> frequency_shift{};  ///< Hz
  std::optional<double> steps{};
  std::optional<Operand<Tuning>> key{};
  std::optional<double> drift{};  ///< a factor
  std::optional<Operand<std::vector<Voice>>> contour{};
  std::optional<double> length{};  ///< a factor
  std::optional<Grid> quantize{};
  std::optional<double> strength{};
  std::optional<double> delay{};    ///< s
  std::optional<double> vibrato{};  ///< a factor
  std::optional<Operand<Tuning>> tune{};
  std::optional<ReferencePitch> reference{};
  std::optional<Operand<KeyboardMapping>> kbm{};

  // These change the whole.
  std::vector<Freeze> freeze{};
  std::optional<Range> crop{};
  bool reverse = false;
  std::optional<Operand<Model>> envelope_from{}, morph{};
  std::optional<MorphAmount> amount{};
  bool align = false;  ///< `morph` first finds which moments of the two correspond
  std::vector<Operand<Model>> mix{};
  std::optional<double> at{};  ///< s; where the models of `mix` start
};

/// What is declared about one field of a request.
struct FieldSpec {
  enum class Role { kCondition, kSelectionEdit, kNoteEdit, kWholeEdit };

  std::string_view name;  ///< its flag, without the dashes ahead of it
  Role role;
  Range limits{};            ///< of a number or an index
  std::string_view needs{};  ///< fields, between spaces, without all of which it means nothing
};

/// Calls `visit(spec, field)` on every field. The checks, the provenance and both front ends go by
/// this list, and by each field's type.
void for_each_field(auto& request, auto&& visit) {
  using enum FieldSpec::Role;
  using limits::kMaxSeconds, limits::kMaxSemitones;
  constexpr int kMaxIndex = 1'000'000;
  visit(FieldSpec{"layers", kCondition}, request.layers);
  visit(FieldSpec{"time", kCondition}, request.time);
  visit(FieldSpec{"freq", kCondition}, request.freq);
  visit(FieldSpec{"duration", kCondition}, request.duration);
  visit(FieldSpec{"level", kCondition}, request.level);
  visit(FieldSpec{"id", kCondition, {0, kMaxIndex}}, request.id);
  visit(FieldSpec{"instrument", kCondition}, request.instrument);
  visit(FieldSpec{"voice", kCondition, {0, kMaxIndex}}, request.voice);
  visit(FieldSpec{"note", kCondition}, request.note);
  visit(FieldSpec{"harmonics", kCondition, {1, kMaxIndex}}, request.harmonics);
  visit(FieldSpec{"parts", kCondition}, request.parts);
  visit(FieldSpec{"split", kNoteEdit, {0, kMaxSeconds}}, request.split);
  visit(FieldSpec{"join", kNoteEdit}, request.join);
  visit(FieldSpec{"drop", kSelectionEdit}, request.drop);
  visit(FieldSpec{"keep", kSelectionEdit}, request.keep);
  visit(FieldSpec{"copy", kNoteEdit}, request.copy);
  visit(FieldSpec{"gain", kSelectionEdit, {-200, 200}}, request.gain);
  visit(FieldSpec{"shift", kSelectionEdit, {-kMaxSemitones, kMaxSemitones}}, request.shift);
  visit(FieldSpec{"formant", kNoteEdit, {}, "shift"}, request.formant);
  visit(FieldSpec{"formant-shift", kNoteEdit, {-kMaxSemitones, kMaxSemitones}},
        request.formant_shift);
  visit(FieldSpec{"frequency-shift", kNoteEdit, {-20000, 20000}}, request.frequency_shift);
  visit(FieldSpec{"steps", kNoteEdit, {-kMaxSemitones, kMaxSemitones}, "key"}, request.steps);
  visit(FieldSpec{"key", kNoteEdit, {}, "steps"}, request.key);
  visit(FieldSpec{"drift", kNoteEdit, {0, kMostPitchFactor}}, request.drift);
  visit(FieldSpec{"contour", kNoteEdit}, request.contour);
  visit(FieldSpec{"length", kNoteEdit, {1 / kMostLengthFactor, kMostLengthFactor}}, request.length);
  visit(FieldSpec{"quantize", kNoteEdit}, request.quantize);
  visit(FieldSpec{"strength", kNoteEdit, {0, 1}, "tune contour quantize"}, request.strength);
  visit(FieldSpec{"delay", kSelectionEdit, {-kMaxSeconds, kMaxSeconds}}, request.delay);
  visit(FieldSpec{"vibrato", kNoteEdit, {0, kMostPitchFactor}}, request.vibrato);
  visit(FieldSpec{"tune", kNoteEdit}, request.tune);
  visit(FieldSpec{"reference", kNoteEdit, {220, 880}, "tune"}, request.reference);
  visit(FieldSpec{"kbm", kNoteEdit, {}, "tune"}, request.kbm);
  visit(FieldSpec{"freeze", kWholeEdit}, request.freeze);
  visit(FieldSpec{"crop", kWholeEdit}, request.crop);
  visit(FieldSpec{"reverse", kWholeEdit}, request.reverse);
  visit(FieldSpec{"envelope-from", kWholeEdit}, request.envelope_from);
  visit(FieldSpec{"morph", kWholeEdit}, request.morph);
  visit(FieldSpec{"amount", kWholeEdit, {0, 1}, "morph"}, request.amount);
  visit(FieldSpec{"align", kWholeEdit, {}, "morph"}, request.align);
  visit(FieldSpec{"mix", kWholeEdit}, request.mix);
  visit(FieldSpec{"at", kWholeEdit, {0, kMaxSeconds}, "mix"}, request.at);
}

struct Options {
  Settings settings{};  ///< of `transform_parameters()`, for a freeze
  Progress progress{};
  Listener listener{};
};

/// Throws `UsageError` for what no model could make right. `apply` does so too.
void check(const Request& request);

/// The command line that asks for the same, less its files.
[[nodiscard]] std::string describe(const Request& request);

/// Adds `describe(request)` to the provenance.
[[nodiscard]] Model apply(Model model, const Request& request, const Options& options = {});

/// The same for a model of any length. It hands `sink` the rows of the result, and returns its
/// head. One edit of notes holds only the span that those cover. One gain,
/// crop or freeze takes constant memory, and all else holds the model whole.
ModelHeader apply_into(const ModelSource& model, const Request& request, const RowSink& sink,
                       const Options& options = {});
/// Whether it does so whatever the model, in which case the caller may as well load that.
[[nodiscard]] bool holds_whole_model(const Request& request);

/// What a list such as "partials, noise" or "tonal, attacks" names. Each throws `UsageError` for
/// any other word.
[[nodiscard]] Layers named_layers(std::string_view list);
[[nodiscard]] Parts named_parts(std::string_view list);

}  // namespace partita::edit
#pragma GCC visibility pop
