#include "libmodel/edit/remainders.hpp"

#include <algorithm>
#include <utility>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/selecting.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::edit {
namespace {

SpanIndex::Span source_span(const MovingShare& note) { return span_to_edit(note.bend->note()); }

SpanIndex::Span target_span(const MovingShare& note) {
  const auto [start, end] = source_span(note);
  return {note.bend->timing().to_target(start), note.bend->timing().to_target(end)};
}

/// Both of those.
SpanIndex::Span touched_span(const MovingShare& note) {
  SpanIndex::Span span = source_span(note);
  span.cover(target_span(note));
  return span;
}

dsp::Chunk silence_over(SpanIndex::Span span, const Audio& like) {
  const dsp::Sample first = dsp::to_samples(span.start, like.rate());
  return {Audio(like.rate(), like.channels(), dsp::to_samples(span.end, like.rate()) - first),
          first};
}

/// A note's share of the residual, and what becomes of that.
std::pair<dsp::Chunk, dsp::Chunk> bent_share(const dsp::Chunk& residual, const MovingShare& note) {
  dsp::Chunk own = silence_over(source_span(note), residual.audio);
  own.audio = filtered(residual, note.share, own.first, own.audio.length());
  const Filter formants = [&note](double time) -> Response {
    return [&note, time](double hz, double) { return note.gain * note.bend->noise_gain(time, hz); };
  };
  dsp::Chunk moved = silence_over(target_span(note), residual.audio);
  note.bend->apply({filtered(own, formants, own.first, own.audio.length()), own.first}, moved);
  if (note.shift.any()) moved.audio = shifted(moved.audio, note.shift);
  return {std::move(own), std::move(moved)};
}

/// The frames in `span`, with one more on each side.
std::pair<std::size_t, std::size_t> frames_around(const Noise& noise, SpanIndex::Span span) {
  const auto first = std::upper_bound(noise.time.begin() + 1, noise.time.end(), span.start) - 1;
  return {first - noise.time.begin(),
          std::lower_bound(first, noise.time.end() - 1, span.end) + 1 - noise.time.begin()};
}

Model noise_over(const Rows& model, SpanIndex::Span span) {
  Model result{blank_like(model)};
  const auto [first, last] = frames_around(model.noise, span);
  result.noise.append(model.noise, first, last);
  return result;
}

/// Replaces the frames that sound in `span` by what `change` makes of them.
void change_noise(Rows& model, SpanIndex::Span span,
                  const std::function<Noise(const Model&)>& change) {
  const Noise& old = model.noise;
  const auto [first, last] = frames_around(old, span);
  const Noise changed = change(noise_over(model, span));
  const std::vector<double>& times = changed.time;
  // Frames outside the excerpt may lie next to the outermost ones, so none may be added past those.
  const double start = old.time[first] <= span.start ? old.time[first] : -HUGE_VAL;
  const double end = old.time[last - 1] >= span.end ? old.time[last - 1] : HUGE_VAL;
  const std::size_t from = std::ranges::lower_bound(times, start) - times.begin();
  const std::size_t to = std::ranges::upper_bound(times, end) - times.begin();
  Noise noise;
  noise.append(old, 0, first);
  noise.append(changed, from, to);
  noise.append(old, last, old.size());
  model.noise = std::move(noise);
}

void move_share(Rows& model, const Rows& before, const MovingShare& note, bool copies) {
  // The noise that stays and the noise that moves add up to the whole in power.
  const auto filter = [&note](bool stays) -> Filter {
    return [&note, stays](double time) -> Response {
      return [stays, part = note.share(time)](double hz, double power) {
        const double left = 1 - part(hz, power);
        return stays ? left : std::sqrt(1 - left * left);
      };
    };
  };
  const std::size_t order = model.noise.order;
  Model own = noise_over(before, source_span(note));
  own.noise = filtered_noise(own, filter(false), order);
  double last = -HUGE_VAL;
  for (double& time : own.noise.time)
    last = time = std::max(note.bend->timing().to_target(time), std::nextafter(last, HUGE_VAL));
  if (!copies) {
    change_noise(model, source_span(note),
                 [&](const Model& part) { return filtered_noise(part, filter(true), order); });
  }
  const SpanIndex::Span target = target_span(note);
  const NoiseRule adding = [&](double time) -> BandRule {
    const double power = time > target.start && time < target.end ? note.gain * note.gain : 0;
    return [power](double, double a, double b) { return a + power * b; };
  };
  change_noise(model, target,
               [&](const Model& part) { return blend_noise(part, own, adding, order); });
}

}  // namespace

void bend_residual(dsp::Chunk& residual, std::span<const MovingShare> notes, bool copies) {
  constexpr std::size_t kNotesAtOnce = 16;  // they are added in order, whatever the threads do
  const dsp::Chunk before = residual;
  for (std::size_t first = 0; first < notes.size(); first += kNotesAtOnce) {
    std::vector<std::pair<dsp::Chunk, dsp::Chunk>> shares(
        std::min(kNotesAtOnce, notes.size() - first));
    dsp::parallel_for(shares.size(),
                      [&](std::size_t n) { shares[n] = bent_share(before, notes[first + n]); });
    for (const auto& [own, moved] : shares) {
      if (!copies) residual.audio.add(own.audio, own.first - residual.first, -1);
      residual.audio.add(moved.audio, moved.first - residual.first);
    }
  }
}

void move_noise(Rows& model, const Rows& before, std::vector<MovingShare> notes, bool copies) {
  std::erase_if(notes, [&](const MovingShare& note) {
    return !copies && note.gain == 1 && !note.bend->timing().moves();
  });
  if (notes.empty() || model.noise.empty()) return;
  std::ranges::stable_sort(notes, {},
                           [](const MovingShare& note) { return touched_span(note).start; });
  // Only the frames around each note are in `near`, so that its cost does not grow with the model.
  const Noise all = std::move(model.noise);
  Rows near = blank_like(before);
  Noise done;
  std::size_t next = 0;
  for (const MovingShare& note : notes) {
    const SpanIndex::Span span = touched_span(note);
    // With a frame to spare, which no added frame may pass.
    const std::size_t end =
        std::max(next, std::min(frames_around(all, span).second + 1, all.size()));
    near.noise.append(all, std::exchange(next, end), end);
    const std::size_t passed = std::max<std::size_t>(frames_around(near.noise, span).first, 1) - 1;
    Noise kept;
    done.append(near.noise, 0, passed);
    kept.append(near.noise, passed, near.noise.size());
    near.noise = std::move(kept);
    move_share(near, before, note, copies);
  }
  done.append(near.noise, 0, near.noise.size());
  done.append(all, next, all.size());
  model.noise = std::move(done);
}

}  // namespace partita::edit
