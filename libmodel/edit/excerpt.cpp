#include "libmodel/edit/excerpt.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "libmodel/edit/steps.hpp"
#include "libmodel/model/row_filters.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::edit {
namespace {

using enum RowKind;

/// Hands on the rows of one kind. The excerpt's take the `places` of those that it was made of, in
/// order, and those left over follow the last place.
void splice(const ModelSource& model, RowKind kind, std::span<const std::size_t> places,
            const Rows& excerpt, Outside outside, const RowSink& sink) {
  const std::size_t count = row_count(excerpt, kind);
  std::size_t taken = 0;
  const auto take_until = [&](std::size_t end, Rows& to) {
    append_rows(to, excerpt, kind, taken, std::min(end, count));
    taken = std::min(end, count);
  };
  std::size_t first = 0;
  std::size_t next = 0;  // of the places
  if (outside == Outside::kKept) {
    model.scan(kind, [&](const Rows& rows) {
      const std::size_t size = row_count(rows, kind);
      const std::size_t offset = std::exchange(first, first + size);
      if (next == places.size() || places[next] >= first) return sink(rows);
      Rows joined = blank_like(rows);
      std::size_t copied = 0;
      for (; next < places.size() && places[next] < first; ++next) {
        append_rows(joined, rows, kind, copied, places[next] - offset);
        copied = places[next] - offset + 1;
        take_until(next + 1 == places.size() ? count : next + 1, joined);
      }
      append_rows(joined, rows, kind, copied, size);
      sink(joined);
    });
  }
  Rows rest = blank_like(excerpt);
  take_until(count, rest);
  sink(rest);
}

/// Hands on the onsets with those that were added, and returns the new row of each old one.
std::vector<std::int32_t> merge_onsets(const ModelSource& model, const Excerpt& excerpt,
                                       const RowSink& sink) {
  std::vector<Onset> added = excerpt.added_onsets;
  const std::set<double> dropped(excerpt.dropped_onsets.begin(), excerpt.dropped_onsets.end());
  std::ranges::stable_sort(added, {}, &Onset::time);
  added.erase(std::unique(added.begin(), added.end()), added.end());
  Rows all = blank_like(model.head);
  std::vector<std::int32_t> rows;
  auto next = added.begin();
  model.scan(kOnset, [&](const Rows& some) {
    for (const Onset& onset : some.onsets) {
      for (; next != added.end() && next->time < onset.time; ++next) all.onsets.push_back(*next);
      const bool stays = !dropped.contains(onset.time);
      rows.push_back(stays ? static_cast<std::int32_t>(all.onsets.size()) : kNone);
      if (stays) all.onsets.push_back(onset);
    }
  });
  all.onsets.insert(all.onsets.end(), next, added.end());
  sink(all);
  return rows;
}

/// Makes each reference to a row of the excerpt one to a row of the whole. Added rows come last.
void refer_to_whole(std::vector<std::int32_t>& column, std::span<const std::size_t> rows,
                    std::size_t count) {
  for (std::int32_t& row : column) {
    if (row != kNone) row = row < std::ssize(rows) ? rows[row] : count + (row - rows.size());
  }
}

void splice_residual(const ModelSource& model, const dsp::Chunk& part, std::size_t length,
                     Outside outside, const RowSink& sink) {
  const auto read = [&](std::size_t at, std::size_t count) {
    const auto first = static_cast<dsp::Sample>(at);
    Audio block = outside == Outside::kKept ? model.residual.slice(first, count)
                                            : Audio(model.head.rate, model.head.channels, count);
    const dsp::Sample from = std::max(first, part.first);
    const dsp::Sample to = std::min<dsp::Sample>(first + count, part.end());
    for (std::size_t c = 0; from < to && c < block.channels(); ++c)
      std::copy_n(&part.audio[c][from - part.first], to - from, &block[c][from - first]);
    return block;
  };
  copy_residual({model.head.rate, model.head.channels, length, read}, sink);
}

}  // namespace

ModelHeader change_excerpt(const ModelSource& model, SpanIndex::Span span, Outside outside,
                           const std::function<void(Excerpt&)>& change, const RowSink& sink) {
  if (!has_plain_residual(model))
    return change_excerpt(settled(model), span, outside, change, sink);
  ModelHeader head = model.head;
  ModelSpan taken = model.between(span.start, span.end, ModelSource::Reach::kWholeRows);
  Excerpt excerpt{span, std::move(taken.model), {}, {}, {}, synthesis::rendering_of(model)};
  excerpt.model.next_note_id = head.next_note_id;
  if (head.residual) {
    const dsp::Sample first = dsp::to_samples(std::max(span.start, 0.0), head.rate);
    const dsp::Sample end =
        dsp::to_samples(span.end < HUGE_VAL ? span.end : head.seconds(), head.rate);
    excerpt.residual = {model.residual.slice(first, std::max(end, first) - first), first};
  }
  change(excerpt);
  Model& changed = excerpt.model;
  head.length = changed.length;
  head.next_note_id = changed.next_note_id;

  const auto& rows = taken.rows;
  refer_to_whole(changed.partials.onset, rows[kOnset], model.counts[kOnset]);
  refer_to_whole(changed.partials.voice, rows[kVoice], model.counts[kVoice]);
  const std::vector<std::int32_t> onsets = merge_onsets(model, excerpt, sink);
  Rows added = blank_like(head);
  append_rows(added, changed, kVoice, rows[kVoice].size(), changed.voices.size());
  changed.voices.resize(rows[kVoice].size());
  splice(model, kVoice, rows[kVoice], changed, Outside::kKept, sink);
  sink(added);
  const RowSink renumbered = [&](Rows some) {
    renumber(some.partials.onset, onsets);
    sink(some);
  };
  splice(model, kPartial, rows[kPartial], changed, outside,
         excerpt.added_onsets.empty() ? sink : renumbered);
  for (const RowKind kind : {kTransient, kAtom, kNoiseFrame, kNote})
    splice(model, kind, rows[kind], changed, outside, sink);
  if (excerpt.residual) splice_residual(model, *excerpt.residual, head.length, outside, sink);
  return head;
}

}  // namespace partita::edit
