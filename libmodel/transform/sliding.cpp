// Each step warps the rows that begin in it, whole, and then corrects the levels up to a little
// before its end. A row is handed on once the correction has passed it.
#include "libmodel/transform/sliding.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/transform/correction.hpp"
#include "libmodel/transform/dissolving.hpp"
#include "libmodel/transform/edges.hpp"
#include "libmodel/transform/formants.hpp"
#include "libmodel/transform/handover.hpp"
#include "libmodel/transform/voices.hpp"

namespace partita::transform {
namespace {

using enum RowKind;

// Of the source. The margins of a step are read twice, and its length sets the memory.
constexpr double kStepSeconds = 30;
// By which atoms are warped ahead of the correction, and partials ahead of the atoms that lie on
// them.
constexpr double kLeadSeconds = 0.5;
// Beyond what a step warps or corrects: the reach of the attack map, of slurs and of the bands.
constexpr double kContextSeconds = 2;

template <class Wanted>
std::vector<std::size_t> rows_where(const Rows& model, RowKind kind, Wanted wanted) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < row_count(model, kind); ++row) {
    if (wanted(extent_of(model, kind, row))) rows.push_back(row);
  }
  return rows;
}

/// The rows whose start lies in `births`, which leaves out its end.
std::vector<std::size_t> born_in(const Rows& model, RowKind kind, SpanIndex::Span births) {
  return rows_where(model, kind, [births](SpanIndex::Span row) {
    return row.start >= births.start && row.start < births.end;
  });
}

std::optional<std::size_t> place_of(std::size_t row, std::span<const std::size_t> rows) {
  const auto found = std::ranges::lower_bound(rows, row);
  return found != rows.end() && *found == row ? std::optional(found - rows.begin()) : std::nullopt;
}

void put(Amplitudes amplitudes, Rows& model) {
  model.partials.knots.amplitude = std::move(amplitudes.knots);
  model.partials.knots.phase = std::move(amplitudes.knot_phases);
  model.atoms.amplitude = std::move(amplitudes.atoms);
  model.atoms.phase = std::move(amplitudes.atom_phases);
}

/// Adds the rows of `model` that `amplitudes` does not have yet.
void extend(Amplitudes& amplitudes, const Rows& model) {
  const auto add = [](std::vector<float>& to, const std::vector<float>& all) {
    to.insert(to.end(), all.begin() + std::ssize(to), all.end());
  };
  add(amplitudes.knots, model.partials.knots.amplitude);
  add(amplitudes.knot_phases, model.partials.knots.phase);
  add(amplitudes.atoms, model.atoms.amplitude);
  add(amplitudes.atom_phases, model.atoms.phase);
}

class SlidingWarp {
 public:
  SlidingWarp(const ModelSource& model, const Warp& warp, std::size_t length, int rounds)
      : source_(model), warp_(warp), rounds_(rounds), pending_(blank_like(model.head)) {
    pending_.length = length;
    edges_ = correction_edges(warp.time, pending_.seconds());
    if (warp.formant != warp.pitch) formants_.emplace(model, warp);
  }

  void run(const RowSink& sink, const Progress& progress) {
    const std::size_t spans = edges_.size() - 1;
    std::size_t first = 0;
    do {
      std::size_t last = std::min(first + 1, spans);
      while (last < spans && source_time(last) < source_time(first) + kStepSeconds) ++last;
      step(first, last, sink, progress);
      first = last;
      if (progress) progress(spans == 0 ? 1 : static_cast<double>(first) / spans);
    } while (first < spans);
  }

 private:
  [[nodiscard]] double source_time(std::size_t edge) const {
    return warp_.time.to_source(edges_[edge]);
  }

  /// Whether a freeze begins between these seconds of the source.
  [[nodiscard]] bool freezes_between(double start, double end) const {
    const auto anchors = warp_.time.anchors();
    const auto first = std::ranges::lower_bound(anchors, start, {}, &TimeMap::Anchor::source);
    const auto found = std::adjacent_find(first, anchors.end(), is_freeze);
    return found != anchors.end() && found->source < end;
  }

  /// Takes the spans of the correction from `first` to `last`.
  void step(std::size_t first, std::size_t last, const RowSink& sink, const Progress& progress) {
    const bool ends = last + 1 == edges_.size();
    const double start = first == 0 ? -HUGE_VAL : source_time(first) - kContextSeconds;
    const double until =
        ends ? HUGE_VAL : warp_.time.to_source(edges_[last] + kCorrectionMargin) + kLeadSeconds;
    ModelSpan span =
        source_.between(start, until + kContextSeconds, ModelSource::Reach::kWholeRows);
    const SpanIndex::Span births{std::exchange(warped_until_, until), until};
    if (formants_) measure_formants(span.model, start, until + kContextSeconds);
    const std::optional<Rows> undissolved = freezes_between(start, until + kContextSeconds)
                                                ? std::optional<Rows>(span.model)
                                                : std::nullopt;
    if (!source_.head.residual || source_.head.residual->includes_layers)
      dissolve_atoms(span.model, warp_.time, span.rows[kAtom]);
    const WarpContext context{span.model, warp_, hold_attacks(warp_.time, span.model.onsets),
                              formants_ ? &*formants_ : nullptr,
                              undissolved ? &*undissolved : nullptr};
    for (Transient& moved : warp_transients(context, born_in(span.model, kTransient, births)))
      pending_.transients.push_back(std::move(moved));
    dsp::in_parallel([&] { add_tones(context, span.rows, births); },
                     [&] { add_noise(context, span.rows[kNoiseFrame], until); });
    pending_.onsets = span.model.onsets;
    for (Onset& onset : pending_.onsets) onset.time = warp_.time.to_target(onset.time);

    extend(corrected_, pending_);
    if (rounds_ > 0) {
      const double spans = static_cast<double>(edges_.size() - 1);
      correct_levels(context, rounds_, pending_, {edges_, first, last}, corrected_,
                     progress_between(progress, first / spans, last / spans));
    }
    Rows result = pending_;
    put(std::move(corrected_), result);
    Atoms settling;
    if (rounds_ > 0) {
      rejoin_continuations(result);
      settling = keep_edges_at_rest(span.model, result, first == 0, ends);
    }
    Rows rows = retire(result, ends ? HUGE_VAL : edges_[last] - kCorrectionMargin);
    rows.atoms.append(settling, 0, settling.size());
    sink(rows);
  }

  void measure_formants(const Rows& model, double start, double end) {
    formants_->forget_before(start);
    const auto& knots = model.partials.knots.time;
    formants_->measure(start, knots.empty() ? end : std::max(end, std::ranges::max(knots)));
    if (!model.noise.empty()) formants_->measure(model.noise.time.back(), model.noise.time.back());
  }

  [[nodiscard]] std::vector<VoicePhaseOffset> offset_voices(const Rows& model,
                                                            std::span<const std::size_t> rows,
                                                            double until) {
    std::vector<std::optional<double>> known(rows.size());
    for (const auto& [row, rotation] : voice_offsets_) {
      if (const auto place = place_of(row, rows)) known[*place] = rotation;
    }
    std::vector<VoicePhaseOffset> voices = voice_offsets(model, warp_, known);
    voice_offsets_.clear();
    for (std::size_t v = 0; v < voices.size(); ++v) {
      if (model.voices[v].time.front() < until + kLeadSeconds)
        voice_offsets_[rows[v]] = voices[v].at_birth();
    }
    return voices;
  }

  /// Partials, and the atoms that follow their phases.
  void add_tones(const WarpContext& context, const ByKind<std::vector<std::size_t>>& rows,
                 SpanIndex::Span births) {
    const Rows& model = context.model;
    const SpanIndex::Span ahead{births.start + kLeadSeconds, births.end + kLeadSeconds};
    Rows moved;  // first those of earlier steps that still sound
    std::vector<std::size_t> origins;
    for (std::size_t p = 0; p < pending_origins_.size(); ++p) {
      const auto place = place_of(pending_origins_[p], rows[kPartial]);
      if (!place) continue;
      append_rows(moved, pending_, kPartial, p, p + 1);
      origins.push_back(*place);
    }
    const std::size_t carried = origins.size();
    warp_partials(context, offset_voices(model, rows[kVoice], ahead.end),
                  born_in(model, kPartial, ahead), moved.partials, origins);
    hand_over(context, origins, carried, moved.partials);
    add_atoms(context, rows[kAtom], births, moved.partials, origins);

    for (const auto& [column, kind] :
         {std::pair{&Partials::voice, kVoice}, {&Partials::onset, kOnset}}) {
      std::vector<std::int32_t>& references = moved.partials.*column;
      for (std::size_t p = carried; p < references.size(); ++p) {
        if (references[p] != kNone) references[p] = rows[kind][references[p]];
      }
    }
    append_rows(pending_, moved, kPartial, carried, origins.size());
    for (std::size_t p = carried; p < origins.size(); ++p)
      pending_origins_.push_back(rows[kPartial][origins[p]]);
  }

  void add_atoms(const WarpContext& context, std::span<const std::size_t> rows,
                 SpanIndex::Span births, const Partials& partials,
                 std::span<const std::size_t> origins) {
    std::vector<std::optional<float>> offsets(rows.size());
    for (const auto& [row, rotation] : atom_offsets_) {
      if (const auto place = place_of(row, rows)) offsets[*place] = rotation;
    }
    const Atoms atoms =
        warp_atoms(context, partials, origins, born_in(context.model, kAtom, births), offsets);
    pending_.atoms.append(atoms, 0, atoms.size());
    atom_offsets_.clear();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const std::optional<float> rotation = offsets[i];
      if (rotation && extent_of(context.model, kAtom, i).end > births.end - kLeadSeconds)
        atom_offsets_.emplace_back(rows[i], *rotation);
    }
  }

  /// Up to the first frame from `until` on, since the noise before a frame depends on it.
  void add_noise(const WarpContext& context, std::span<const std::size_t> rows, double until) {
    const std::vector<double>& times = context.model.noise.time;
    const std::size_t first = std::ranges::lower_bound(rows, next_frame_) - rows.begin();
    const std::size_t last = std::min<std::size_t>(
        std::ranges::lower_bound(times, until) - times.begin() + 1, times.size());
    if (first >= last) return;
    next_frame_ = rows[last - 1] + 1;
    Noise& noise = pending_.noise;
    const std::size_t old = noise.size();
    warp_noise(context, first, last, noise);
    for (std::size_t n = std::max<std::size_t>(old, 1); n < noise.size(); ++n)
      noise.time[n] = std::max(noise.time[n], std::nextafter(noise.time[n - 1], HUGE_VAL));
  }

  /// The correction sees the knot that two rows share as two, and must not separate them.
  void rejoin_continuations(Rows& result) const {
    const Partials& partials = pending_.partials;
    Knots& knots = result.partials.knots;
    for (const auto [earlier, later] : continuations(partials)) {
      for (float* column : {knots.amplitude.data(), knots.phase.data()}) {
        std::copy_n(column + (partials.offsets[earlier + 1] - 1) * result.channels, result.channels,
                    column + partials.offsets[later] * result.channels);
      }
    }
  }

  /// Returns the rows of `result` that end before `time`, and keeps the others pending.
  [[nodiscard]] Rows retire(const Rows& result, double time) {
    Rows rows = blank_like(result), kept = rows, kept_corrected = rows;
    for (const RowKind kind : {kTransient, kPartial, kAtom, kNoiseFrame}) {
      // The last frame before the time still sounds after it.
      const auto frame = std::ranges::lower_bound(result.noise.time, time);
      const bool holds_over =
          kind == kNoiseFrame && time < HUGE_VAL && frame != result.noise.time.begin();
      const double limit = holds_over ? frame[-1] : time;
      const auto later = rows_where(result, kind, [limit](auto row) { return row.end >= limit; });
      append_rows(rows, result, kind,
                  rows_where(result, kind, [limit](auto row) { return row.end < limit; }));
      append_rows(kept, pending_, kind, later);
      append_rows(kept_corrected, result, kind, later);
      if (kind != kPartial) continue;
      for (std::size_t n = 0; n < later.size(); ++n)
        pending_origins_[n] = pending_origins_[later[n]];
      pending_origins_.resize(later.size());
    }
    pending_ = std::move(kept);
    corrected_ = {};
    extend(corrected_, kept_corrected);
    return rows;
  }

  const ModelSource& source_;
  const Warp& warp_;
  int rounds_;
  std::vector<double> edges_;
  std::optional<Formants> formants_;

  /// Warped rows that the correction has not passed yet. It starts each span from these values.
  Rows pending_;
  Amplitudes corrected_;                      // of the same rows
  std::vector<std::size_t> pending_origins_;  // the source's row of each of those partials
  double warped_until_ = -HUGE_VAL;
  std::size_t next_frame_ = 0;
  // By the source's row, for those that the next step's rows must stay in phase with.
  std::map<std::size_t, double> voice_offsets_;
  std::vector<std::pair<std::size_t, float>> atom_offsets_;
};

}  // namespace

void warp_layers(const ModelSource& model, const Warp& warp, std::size_t length, int rounds,
                 const RowSink& sink, const Progress& progress) {
  SlidingWarp(model, warp, length, rounds).run(sink, progress);
}

}  // namespace partita::transform
