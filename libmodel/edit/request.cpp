// Applies the edits of a request in their order.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include <partita/alignment.hpp>
#include <partita/edit_request.hpp>
#include <partita/layers.hpp>

#include "libmodel/alignment/meetings.hpp"
#include "libmodel/edit/morph.hpp"
#include "libmodel/edit/request_fields.hpp"
#include "libmodel/edit/request_notes.hpp"
#include "libmodel/edit/selecting.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::edit {
namespace {

using Step = std::function<ModelHeader(const ModelSource&, const RowSink&)>;

/// For an edit that needs the model in memory.
Step holding(std::function<Model(Model)> edit) {
  return [edit = std::move(edit)](const ModelSource& model, const RowSink& sink) {
    return copy_rows(source_of(edit(whole(model))), sink);
  };
}

/// Its errors name the other model's file.
Step combining(const Operand<Model>& given, const Listener& listener,
               std::function<Model(Model, Model)> combine) {
  return holding([&given, &listener, combine = std::move(combine)](Model model) {
    Model other = value_of(given, model, listener);
    const auto work = [&] { return combine(std::move(model), std::move(other)); };
    return given.file.empty() ? work() : naming(given.file, work);
  });
}

PairMoments aligning(const Listener& listener) {
  return [&listener](const Model& a, const Model& b) {
    return alignment::meetings(sound_of(source_of(a)), sound_of(source_of(b)), listener);
  };
}

/// Ends the reading of a selection at its first row that sounds.
struct Sounds {};

bool is_empty(const ModelSource& model, const Selection& selection) {
  const auto is_set = [](float value) { return value != 0; };
  try {
    scale(model, selection, 1, 0, [&](const Rows& rows) {
      if (!rows.partials.empty() || !rows.atoms.empty() || !rows.transients.empty() ||
          std::ranges::any_of(rows.noise.gain, is_set) ||
          (rows.residual && std::ranges::any_of(rows.residual->samples[0], is_set)))
        throw Sounds{};
    });
  } catch (const Sounds&) {
    return false;
  }
  return true;
}

void warn_if_empty(const ModelSource& model, const Selection& selection, const Listener& listener) {
  if (!listener) return;
  const auto is_picked = [&](const Note& note) {
    return is_named(note, selection) && is_in_time(note, selection);
  };
  if (asks_for_notes(selection) &&
      std::ranges::none_of(notes_to_select_from(model, selection), is_picked))
    return warn_of_no_note(listener);
  const bool is_whole_notes = names_notes(selection) && !names_pieces(selection) &&
                              selection.hz.is_open() && selection.duration.is_open() &&
                              selection.level.is_open();
  if (!is_whole_notes && is_empty(model, selection))
    listener(Remark::kWarning, "nothing is selected: no part of the model meets every condition");
}

void notice_early_sound(const ModelSource& model, const Selection& selection, double delay,
                        const Listener& listener) {
  constexpr double kLeastLost = 1e-4;  // less is what a note shares with those before it
  if (!listener || delay >= 0) return;
  const auto energy = [](const Model& part) {
    double sum = 0;
    for (const Layer layer : kLayers) sum += layer_energy(part, layer);
    return sum;
  };
  Model moved = collect([&](const RowSink& sink) { return scale(model, selection, 1, 0, sink); });
  const double all = energy(moved);
  const double lost = energy(crop(std::move(moved), 0, std::min(-delay, model.head.seconds())));
  if (lost > kLeastLost * all) {
    listener(Remark::kNotice, fmt::format("--delay moves {:.3g} % of the selection's energy to "
                                          "before the start, where it is lost",
                                          100 * lost / all));
  }
}

ModelHeader change_selection(const ModelSource& given, const Selection& selection,
                             const Request& request, const Listener& listener,
                             const RowSink& sink) {
  const Shift by{request.shift.value_or(0), request.delay.value_or(0),
                 request.drop ? 0 : std::pow(10, request.gain.value_or(0) / 20)};
  const bool edits_notes = GivenFields(request).has(FieldSpec::Role::kNoteEdit);
  const bool needs_notes =
      edits_notes || asks_for_notes(selection) || (request.shift && request.time);
  const ModelSource model = needs_notes ? with_notes(given) : given;
  if (request.split) return split_notes(model, selection, *request.split, sink);
  if (request.join) return join_notes(model, selection, sink);
  notice_early_sound(model, selection, by.seconds, listener);
  if (edits_notes || moves_whole_notes(model, selection, by))
    return edit_notes(model, selection, note_edit_for(model, selection, request, by, listener),
                      sink, listener);
  if (!request.keep && GivenFields(request).has(FieldSpec::Role::kCondition))
    warn_if_empty(model, selection, listener);
  if (by.semitones == 0 && by.seconds == 0) return scale(model, selection, by.gain, 1, sink);
  return copy_rows(source_of(shift(whole(model), selection, by)), sink);
}

void add_selection_steps(const Request& request, const Listener& listener,
                         std::vector<Step>& steps) {
  const Selection selection = selection_of(request);
  if (request.keep) {
    steps.emplace_back([selection, &listener](const ModelSource& given, const RowSink& sink) {
      const ModelSource model = asks_for_notes(selection) ? with_notes(given) : given;
      warn_if_empty(model, selection, listener);
      return scale(model, selection, 1, 0, sink);
    });
  }
  const GivenFields given(request);
  if (given.has(FieldSpec::Role::kNoteEdit) || given.has_any({"drop", "gain", "shift", "delay"})) {
    steps.emplace_back([&, selection](const ModelSource& model, const RowSink& sink) {
      return change_selection(model, request.keep ? Selection{} : selection, request, listener,
                              sink);
    });
  }
}

void add_whole_steps(const Request& request, const Options& options, std::vector<Step>& steps) {
  const Listener& listener = options.listener;
  if (!request.freeze.empty()) {
    steps.emplace_back([&](const ModelSource& model, const RowSink& sink) {
      const Warp warp{with_freezes({}, request.freeze, model.head.seconds()), {}, {}};
      return apply_warp_into(model, warp, sink, options.settings, options.progress);
    });
  }
  if (request.crop) {
    steps.emplace_back([range = *request.crop](const ModelSource& model, const RowSink& sink) {
      const double seconds = model.head.seconds();
      if (range.low >= seconds || range.high <= 0)
        throw UsageError(
            fmt::format("--crop lies outside the model, which lasts {:.3f} s", seconds));
      return crop(model, std::max(range.low, 0.0), std::min(range.high, seconds), sink);
    });
  }
  if (request.reverse) steps.push_back(holding(reverse));
  if (request.envelope_from)
    steps.push_back(combining(*request.envelope_from, listener, with_envelope_of));
  if (request.morph) {
    steps.push_back(holding([&, &other = *request.morph](Model model) {
      const MorphAmount amount = request.amount.value_or(MorphAmount{});
      const std::vector<Amount> amounts =
          amount.table ? value_of(*amount.table, model, listener)
                       : std::vector<Amount>{{0, amount.from}, {model.seconds(), amount.to}};
      return changed(std::move(model), combining(other, listener, [&](Model a, Model b) {
                       return morph(std::move(a), std::move(b), amounts,
                                    request.align ? aligning(listener) : PairMoments{});
                     }));
    }));
  }
  for (const Operand<Model>& other : request.mix) {
    steps.push_back(combining(other, listener, [at = request.at.value_or(0)](Model a, Model b) {
      const double end = b.seconds();
      return mix(std::move(a), crop(std::move(b), -at, end));
    }));
  }
}

}  // namespace

bool holds_whole_model(const Request& request) {
  const GivenFields given(request);
  std::vector<Step> steps;
  const Options options;
  add_selection_steps(request, options.listener, steps);
  add_whole_steps(request, options, steps);
  const bool moves_a_cut = given.has_any({"shift", "delay"}) &&
                           !given.has(FieldSpec::Role::kNoteEdit) &&
                           !names_notes(selection_of(request)) && !(request.shift && request.time);
  return (steps.size() > 1 && !request.keep) || moves_a_cut ||
         given.has_any({"reverse", "envelope-from", "morph", "mix"});
}

Model apply(Model model, const Request& request, const Options& options) {
  return changed(std::move(model), [&](const ModelSource& source, const RowSink& sink) {
    return apply_into(source, request, sink, options);
  });
}

ModelHeader apply_into(const ModelSource& model, const Request& request, const RowSink& sink,
                       const Options& options) {
  check(request);
  std::vector<Step> steps;
  add_selection_steps(request, options.listener, steps);
  add_whole_steps(request, options, steps);
  ModelSource current = model;
  for (std::size_t n = 0; n + 1 < steps.size(); ++n)
    current = source_of(collect([&](const RowSink& keep) { return steps[n](current, keep); }));
  ModelHeader head = steps.back()(current, sink);
  head.provenance.transforms.push_back(describe(request));
  return head;
}

}  // namespace partita::edit
