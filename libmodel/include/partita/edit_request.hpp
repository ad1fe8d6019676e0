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
#include <vector>

#include <partita/edit.hpp>
#include <partita/limits.hpp>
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
  std::optional<std::vector<IndexRange>> voice{};
  std::optional<std::string> note{};  ///< as `named_keys` takes it
  std::optional<IndexRange> harmonics{};
  std::optional<std::string> parts{};

  // These change the selection.
  bool drop = false, keep = false;
  std::optional<double> gain{};     ///< dB
  std::optional<double> shift{};    ///< semitones
  std::optional<double> delay{};    ///< s
  std::optional<double> vibrato{};  ///< a factor
  std::optional<Operand<Scale>> tune{};
  std::optional<ReferencePitch> reference{};
  std::optional<Operand<KeyboardMapping>> kbm{};

  // These change the whole.
  std::vector<Freeze> freeze{};
  std::optional<Range> crop{};
  bool reverse = false;
  std::optional<Operand<Model>> envelope_from{}, morph{};
  std::optional<MorphAmount> amount{};
  std::vector<Operand<Model>> mix{};
  std::optional<double> at{};  ///< s; where the models of `mix` start
};

/// What is declared about one field of a request.
struct FieldSpec {
  enum class Role { kCondition, kSelectionEdit, kWholeEdit };

  std::string_view name;  ///< its flag, without the dashes ahead of it
  Role role;
  Range limits{};            ///< of a number or an index
  std::string_view needs{};  ///< a field without which it means nothing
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
  visit(FieldSpec{"voice", kCondition, {0, kMaxIndex}}, request.voice);
  visit(FieldSpec{"note", kCondition}, request.note);
  visit(FieldSpec{"harmonics", kCondition, {1, kMaxIndex}}, request.harmonics);
  visit(FieldSpec{"parts", kCondition}, request.parts);
  visit(FieldSpec{"drop", kSelectionEdit}, request.drop);
  visit(FieldSpec{"keep", kSelectionEdit}, request.keep);
  visit(FieldSpec{"gain", kSelectionEdit, {-200, 200}}, request.gain);
  visit(FieldSpec{"shift", kSelectionEdit, {-kMaxSemitones, kMaxSemitones}}, request.shift);
  visit(FieldSpec{"delay", kSelectionEdit, {-kMaxSeconds, kMaxSeconds}}, request.delay);
  visit(FieldSpec{"vibrato", kSelectionEdit, {0, 10}}, request.vibrato);
  visit(FieldSpec{"tune", kSelectionEdit}, request.tune);
  visit(FieldSpec{"reference", kSelectionEdit, {220, 880}, "tune"}, request.reference);
  visit(FieldSpec{"kbm", kSelectionEdit, {}, "tune"}, request.kbm);
  visit(FieldSpec{"freeze", kWholeEdit}, request.freeze);
  visit(FieldSpec{"crop", kWholeEdit}, request.crop);
  visit(FieldSpec{"reverse", kWholeEdit}, request.reverse);
  visit(FieldSpec{"envelope-from", kWholeEdit}, request.envelope_from);
  visit(FieldSpec{"morph", kWholeEdit}, request.morph);
  visit(FieldSpec{"amount", kWholeEdit, {0, 1}, "morph"}, request.amount);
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
/// head. It takes constant memory unless `holds_whole_model`.
ModelHeader apply_into(const ModelSource& model, const Request& request, const RowSink& sink,
                       const Options& options = {});
[[nodiscard]] bool holds_whole_model(const Request& request);

/// What a list such as "partials, noise" or "tonal, attacks" names. Each throws `UsageError` for
/// any other word.
[[nodiscard]] Layers named_layers(std::string_view list);
[[nodiscard]] Parts named_parts(std::string_view list);

/// Warns of a model that has no notes because of where it came from. Returns whether it did.
bool warn_of_lost_voices(const Model& model, const Listener& listener);

}  // namespace partita::edit
#pragma GCC visibility pop
