#include "libmodel/model/crop.hpp"

#include <algorithm>
#include <utility>

#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/row_filters.hpp"

namespace partita {
namespace {

struct Interval {
  double low, high;  // s
};

Partials cut_partials(const Rows& model, const Interval& span) {
  Partials kept;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    Partial partial = model.partials.at(p);
    if (partial.time.front() < span.low || partial.time.back() > span.high) {
      static_cast<Knots&>(partial) = excerpt(partial, span.low, span.high);
      if (partial.size() < 2) continue;
    }
    kept.push_back(partial);
  }
  return kept;
}

/// Keeps the frames in `span`. Where silence is added beside it, the noise stops at the edge.
Noise cut_noise(Rows model, const Interval& span, bool pad_before, bool pad_after) {
  const std::size_t first = add_noise_frame(model, span.low);
  const std::size_t last = add_noise_frame(model, span.high);
  Noise kept;
  kept.append(model.noise, first, last + 1);
  model.noise = std::move(kept);
  if (pad_before) stop_noise(model, span.low, true);
  if (pad_after) stop_noise(model, span.high);
  return std::move(model.noise);
}

/// Subtraction can round two close times to one, which the columns that rise strictly forbid.
void move_rising(std::span<double> times, double by) {
  for (std::size_t n = 0; n < times.size(); ++n) {
    times[n] += by;
    if (n > 0 && times[n] <= times[n - 1]) times[n] = std::nextafter(times[n - 1], HUGE_VAL);
  }
}

void move_all(Rows& model, double by) {
  for (Onset& onset : model.onsets) onset.time += by;
  for (Transient& transient : model.transients) transient.time += by;
  for (double& time : model.atoms.time) time += by;
  const auto& offsets = model.partials.offsets;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    move_rising(
        std::span(model.partials.knots.time).subspan(offsets[p], offsets[p + 1] - offsets[p]), by);
  }
  for (Voice& voice : model.voices) move_rising(voice.time, by);
  for (Note& note : model.notes) {
    note.start += by;
    note.end += by;
    move_rising(note.time, by);
  }
  move_rising(model.noise.time, by);
}

/// Samples [first, last) of the residual as it sounds, with silence beyond the model.
void cut_residual(const ModelSource& model, std::int64_t first, std::int64_t last,
                  ResidualRenderer render, const RowSink& sink) {
  const ModelHeader& head = model.head;
  std::int64_t done = first;
  const auto copy_until = [&](std::int64_t end, const auto& samples, std::int64_t origin) {
    end = std::clamp(end, done, last);
    const auto read = [&](std::size_t at, std::size_t count) {
      return samples.slice(done + static_cast<std::int64_t>(at) - origin, count);
    };
    copy_residual({head.rate, head.channels, static_cast<std::size_t>(end - done), read}, sink);
    done = end;
  };
  if (has_plain_residual(model)) return copy_until(last, model.residual, 0);
  // From the start, so that the vocoder's phases are those of the whole sound.
  std::int64_t rendered = 0;
  render(model, 0, head.length, [&](const Audio& block) {
    const std::int64_t origin = std::exchange(rendered, rendered + block.length());
    copy_until(rendered, block, origin);
  });
  copy_until(last, Audio(head.rate, head.channels, 0), 0);
}

}  // namespace

ModelHeader cut(const ModelSource& model, double start, double end, ResidualRenderer render,
                const RowSink& sink) {
  ModelHeader head = model.head;
  const auto sample = [&head](double seconds) {
    return std::llround(std::clamp(seconds, -1e9, 1e9) * head.rate);
  };
  const std::int64_t first = sample(start);
  const std::int64_t last = std::max<std::int64_t>(sample(end), first);
  const auto length = static_cast<std::int64_t>(head.length);
  if (first == 0 && last == length) return copy_rows(model, sink);
  limits::check_sound(head.rate, head.channels, last - first);

  const auto seconds = [&](std::int64_t n) { return static_cast<double>(n) / head.rate; };
  const Interval span{seconds(std::clamp<std::int64_t>(first, 0, length)),
                      seconds(std::clamp<std::int64_t>(last, 0, length))};
  const RowSink moved = [&](Rows rows) {
    move_all(rows, -seconds(first));
    sink(rows);
  };
  for (const RowKind kind : {RowKind::kTransient, RowKind::kAtom}) {
    model.scan(kind, [&](const Rows& rows) {
      Rows kept = blank_like(rows);
      for (std::size_t n = 0; n < row_count(rows, kind); ++n) {
        const auto [from, to] = extent_of(rows, kind, n);
        if (to > span.low && from < span.high) append_rows(kept, rows, kind, n, n + 1);
      }
      moved(kept);
    });
  }
  model.scan(RowKind::kNote, [&](Rows rows) {
    std::erase_if(rows.notes, [&](const Note& note) {
      return note.end <= span.low || note.start >= span.high;
    });
    for (Note& note : rows.notes) cut_note(note, span.low, span.high);
    moved(rows);
  });
  filter_tones(model,
               {[&](const Rows& rows) { return cut_partials(rows, span); }, {span.low, span.high}},
               moved);
  filter_noise(
      model, [&](const Rows& rows) { return cut_noise(rows, span, (first < 0), (last > length)); },
      moved);
  if (head.residual) {
    cut_residual(model, first, last, render, sink);
    head.residual->warp = {};
  }
  head.metadata = cropped(std::move(head.metadata), seconds(first), seconds(last));
  head.length = last - first;
  return head;
}

Model cut(Model model, double start, double end, ResidualRenderer render) {
  const ModelSource source = source_of(std::move(model));
  return collect([&](const RowSink& sink) { return cut(source, start, end, render, sink); });
}

}  // namespace partita
