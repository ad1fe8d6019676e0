#include "libmodel/transform/row_filters.hpp"

#include <algorithm>

#include "libmodel/transform/trimming.hpp"

namespace partita::transform {
namespace {

using enum RowKind;

/// Hands on the rows for which `wanted(rows, place in them, row)` holds. Returns each row's new
/// number.
template <class Wanted>
std::vector<std::int32_t> pass_on(const ModelSource& model, RowKind kind, const RowSink& sink,
                                  Wanted wanted) {
  std::vector<std::int32_t> numbers;
  std::int32_t next = 0;
  model.scan(kind, [&](const Model& rows) {
    Model kept = blank_like(rows);
    for (std::size_t n = 0; n < row_count(rows, kind); ++n) {
      numbers.push_back(wanted(rows, n, numbers.size()) ? next++ : kNone);
      if (numbers.back() != kNone) append_rows(kept, rows, kind, n, n + 1);
    }
    sink(kept);
  });
  return numbers;
}

}  // namespace

void filter_tones(const ModelSource& model, const ToneFilter& filter, const RowSink& sink) {
  std::vector<bool> used(model.counts[kVoice], !filter.drops_unused_voices);
  if (filter.drops_unused_voices && !used.empty()) {
    model.scan(kPartial, [&](const Model& rows) {
      for (const std::int32_t voice : filter.partials(rows).voice) {
        if (voice != kNone) used[voice] = true;
      }
    });
  }
  const auto voices =
      pass_on(model, kVoice, sink,
              [&](const Model&, std::size_t, std::size_t row) -> bool { return used[row]; });
  const auto onsets =
      pass_on(model, kOnset, sink, [&](const Model& rows, std::size_t n, std::size_t) {
        return filter.onsets.overlaps(extent_of(rows, kOnset, n));
      });
  model.scan(kPartial, [&](const Model& rows) {
    Model changed = blank_like(rows);
    changed.partials = filter.partials(rows);
    renumber(changed.partials.voice, voices);
    renumber(changed.partials.onset, onsets);
    sink(changed);
  });
}

void filter_noise(const ModelSource& model, const std::function<Noise(const Model&)>& change,
                  const RowSink& sink) {
  Model run = blank_like(model.head);
  std::size_t seen = 0;
  model.scan(kNoiseFrame, [&](const Model& rows) {
    const double after = seen == 0 ? -HUGE_VAL : run.noise.time.back();
    seen += rows.noise.size();
    const double until = seen == model.counts[kNoiseFrame] ? HUGE_VAL : rows.noise.time.back();
    run.noise.append(rows.noise, 0, rows.noise.size());
    const Noise changed = change(run);
    Model own = blank_like(rows);
    own.noise.append(changed, std::ranges::upper_bound(changed.time, after) - changed.time.begin(),
                     std::ranges::upper_bound(changed.time, until) - changed.time.begin());
    sink(own);
    run.noise = {};
    run.noise.append(rows.noise, rows.noise.size() - 1, rows.noise.size());
  });
}

}  // namespace partita::transform
