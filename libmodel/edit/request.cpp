// Applies the edits of a request in their order.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include <partita/edit_request.hpp>
#include <partita/layers.hpp>

#include "libmodel/edit/request_fields.hpp"

namespace partita::edit {
namespace {

void warn(const Listener& listener, const std::string& message) {
  if (listener) listener(Remark::kWarning, message);
}

double linear_gain(const Request& request) {
  return request.drop ? 0 : std::pow(10, request.gain.value_or(0) / 20);
}

Range crop_within(const Range& range, double seconds) {
  if (range.low >= seconds || range.high <= 0)
    throw UsageError(fmt::format("--crop lies outside the model, which lasts {:.3f} s", seconds));
  return {std::max(range.low, 0.0), std::min(range.high, seconds)};
}

Warp freezing(const Request& request, double seconds) {
  return {with_freezes({}, request.freeze, seconds), {}, {}};
}

template <class T>
T value_of(const Operand<T>& given, const Model& model, const Listener& listener) {
  return given.get({model.rate, model.length, listener});
}

/// Returns `combine(model, other)`, whose errors name the other's file.
Model combined(Model model, const Operand<Model>& given, const Listener& listener,
               const std::function<Model(Model, Model)>& combine) {
  Model other = value_of(given, model, listener);
  const auto work = [&] { return combine(std::move(model), std::move(other)); };
  return given.file.empty() ? work() : naming(given.file, work);
}

void warn_of_missing_notes(const Model& model, const Request& request, const Listener& listener) {
  if (GivenFields(request).has_any({"voice", "note", "harmonics", "tune", "vibrato"})) {
    if (!warn_of_lost_voices(model, listener) && named_notes(model, selection_of(request)).empty())
      warn(listener, "no note is selected; 'partita notes' lists those of the model");
  } else if (request.parts && model.partials.empty()) {
    warn_of_lost_voices(model, listener);
  }
}

Scale tuning_for(const Model& model, const Request& request, const Listener& listener) {
  Scale scale = value_of(*request.tune, model, listener);
  if (request.kbm) {
    const KeyboardMapping mapping = value_of(*request.kbm, model, listener);
    scale = naming("--kbm", [&] { return mapped(scale, mapping); });
  }
  if (!request.reference) return scale;
  const double hz =
      request.reference->hz ? *request.reference->hz : reference_pitch(named_notes(model, {}));
  scale = naming("--reference", [&] { return at_reference(scale, hz); });
  if (!request.reference->hz && listener)
    listener(Remark::kNotice, fmt::format("the recording's A4 is at {:.1f} Hz", hz));
  return scale;
}

/// "E" is every E, though it looks like the key.
void warn_of_far_tuning(std::span<const Note> notes, const Range& time, const Scale& scale,
                        const Listener& listener) {
  constexpr double kTone = 2.05;  // semitones, with room for a note that is a little off
  std::size_t count = 0;
  double farthest = 0;
  for (const Note& note : notes) {
    const double move = std::abs(scale.nearest(key_of(note.hz)) - key_of(note.hz));
    if (note.end < time.low || note.start > time.high || move <= kTone) continue;
    ++count;
    farthest = std::max(farthest, move);
  }
  if (count == 0) return;
  warn(listener,
       fmt::format("--tune moves {} of the notes by more than a tone, up to {:.1f} semitones; a "
                   "name such as E means every note to an E, and a key is written E:major or Em",
                   count, farthest));
}

void notice_early_sound(const Model& model, const Selection& selection, double delay,
                        const Listener& listener) {
  constexpr double kLeastLost = 1e-4;  // less is what a note shares with those before it
  if (!listener) return;
  const auto energy = [](const Model& part) {
    double sum = 0;
    for (const Layer layer : kLayers) sum += layer_energy(part, layer);
    return sum;
  };
  Model moved = scale(model, selection, 1, 0);
  const double whole = energy(moved);
  const double lost = energy(crop(std::move(moved), 0, std::min(-delay, model.seconds())));
  if (lost > kLeastLost * whole) {
    listener(Remark::kNotice, fmt::format("--delay moves {:.3g} % of the selection's energy to "
                                          "before the start, where it is lost",
                                          100 * lost / whole));
  }
}

Model edit_selection(Model model, const Request& request, const Options& options) {
  const auto tuning =
      request.tune ? std::optional(tuning_for(model, request, options.listener)) : std::nullopt;
  warn_of_missing_notes(model, request, options.listener);
  Selection selection = selection_of(request);
  if (request.keep) model = scale(std::move(model), std::exchange(selection, {}), 1, 0);
  if (request.delay.value_or(0) < 0)
    notice_early_sound(model, selection, *request.delay, options.listener);
  model = shift(std::move(model), selection,
                {request.shift.value_or(0), request.delay.value_or(0), linear_gain(request)});
  if (request.vibrato) model = scale_vibrato(std::move(model), *request.vibrato, selection);
  // Tuning renames notes, so it comes last.
  if (!tuning) return model;
  warn_of_far_tuning(named_notes(model, selection), selection.time, *tuning, options.listener);
  return tune(std::move(model), *tuning, selection);
}

Model edit_whole(Model model, const Request& request, const Options& options) {
  const Listener& listener = options.listener;
  if (!request.freeze.empty()) {
    const Warp warp = freezing(request, model.seconds());
    model = apply_warp(std::move(model), warp, options.settings, options.progress);
  }
  if (request.crop) {
    const Range kept = crop_within(*request.crop, model.seconds());
    model = crop(std::move(model), kept.low, kept.high);
  }
  if (request.reverse) model = reverse(std::move(model));
  if (request.envelope_from) {
    model = combined(std::move(model), *request.envelope_from, listener,
                     [](Model a, const Model& b) { return with_envelope_of(std::move(a), b); });
  }
  if (request.morph) {
    const MorphAmount amount = request.amount.value_or(MorphAmount{});
    const std::vector<Amount> amounts =
        amount.table ? value_of(*amount.table, model, listener)
                     : std::vector<Amount>{{0, amount.from}, {model.seconds(), amount.to}};
    model = combined(std::move(model), *request.morph, listener,
                     [&](Model a, Model b) { return morph(std::move(a), std::move(b), amounts); });
  }
  for (const Operand<Model>& other : request.mix) {
    model = combined(std::move(model), other, listener, [&](Model a, Model b) {
      const double end = b.seconds();
      return mix(std::move(a), crop(std::move(b), -request.at.value_or(0), end));
    });
  }
  return model;
}

/// For a request that does not hold the whole model.
ModelHeader stream_edit(const ModelSource& model, const Request& request, const RowSink& sink,
                        const Options& options) {
  const double seconds = model.head.seconds();
  if (request.crop) {
    const Range kept = crop_within(*request.crop, seconds);
    return crop(model, kept.low, kept.high, sink);
  }
  if (!request.freeze.empty()) {
    return apply_warp_into(model, freezing(request, seconds), sink, options.settings,
                           options.progress);
  }
  return scale(model, selection_of(request), linear_gain(request), request.keep ? 0 : 1, sink);
}

}  // namespace

bool warn_of_lost_voices(const Model& model, const Listener& listener) {
  const bool lost = model.voices.empty() && model.provenance.estimators.empty() &&
                    !(model.partials.empty() && model.atoms.empty());
  if (lost) {
    warn(listener,
         "the model has no voices, as imported partials and many streams do not; render it and "
         "analyse that");
  }
  return lost;
}

bool holds_whole_model(const Request& request) {
  const GivenFields given(request);
  return !given.has_only({"layers", "time", "freq", "duration", "level", "drop", "keep", "gain"}) &&
         !given.has_only({"crop"}) && !given.has_only({"freeze"});
}

Model apply(Model model, const Request& request, const Options& options) {
  check(request);
  if (!holds_whole_model(request)) {
    const ModelSource source = source_of(std::move(model));
    return collect([&](const RowSink& sink) { return apply_into(source, request, sink, options); });
  }
  model = edit_whole(edit_selection(std::move(model), request, options), request, options);
  model.provenance.transforms.push_back(describe(request));
  return model;
}

ModelHeader apply_into(const ModelSource& model, const Request& request, const RowSink& sink,
                       const Options& options) {
  check(request);
  if (holds_whole_model(request)) {
    Model whole = collect([&](const RowSink& keep) { return copy_rows(model, keep); });
    return copy_rows(source_of(apply(std::move(whole), request, options)), sink);
  }
  ModelHeader head = stream_edit(model, request, sink, options);
  head.provenance.transforms.push_back(describe(request));
  return head;
}

}  // namespace partita::edit
