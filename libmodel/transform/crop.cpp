// Cuts a model down, or pads it with silence.
#include <algorithm>

#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/model/meixner.hpp"
#include "libmodel/transform/trimming.hpp"

namespace partita::transform {
namespace {

struct Interval {
  double low, high;  // s
};

bool sounds_in(const Component& component, const Interval& span) {
  return component.end > span.low && component.start < span.high;
}

void cut_partials(Model& model, const Interval& span) {
  Partials kept;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    Partial partial = model.partials.at(p);
    if (partial.time.front() < span.low || partial.time.back() > span.high) {
      static_cast<Knots&>(partial) = excerpt(partial, span.low, span.high);
      if (partial.size() < 2) continue;
    }
    kept.push_back(partial);
  }
  model.partials = std::move(kept);
}

/// Keeps the frames in `span`. Where silence is added beside it, the noise stops at the edge.
void cut_noise(Model& model, const Interval& span, bool pad_before, bool pad_after) {
  if (model.noise.empty()) return;
  const std::size_t first = add_noise_frame(model, span.low);
  const std::size_t last = add_noise_frame(model, span.high);
  Noise kept;
  kept.append(model.noise, first, last + 1);
  model.noise = std::move(kept);
  const auto stop_at = [&model](double time) {
    const std::size_t frame = add_noise_frame(model, time);
    std::fill_n(model.noise.gain.begin() + frame * model.channels, model.channels, 0.0F);
  };
  constexpr double kStopSeconds = 0.001;  // a step to the ear, but a time of its own
  if (pad_before) stop_at(span.low - kStopSeconds);
  if (pad_after) stop_at(span.high + kStopSeconds);
}

/// Subtraction can round two close times to one, which the columns that rise strictly forbid.
void move_rising(std::span<double> times, double by) {
  for (std::size_t n = 0; n < times.size(); ++n) {
    times[n] += by;
    if (n > 0 && times[n] <= times[n - 1]) times[n] = std::nextafter(times[n - 1], HUGE_VAL);
  }
}

void move_all(Model& model, double by) {
  for (Onset& onset : model.onsets) onset.time += by;
  for (Transient& transient : model.transients) transient.time += by;
  for (double& time : model.atoms.time) time += by;
  const auto& offsets = model.partials.offsets;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    move_rising(
        std::span(model.partials.knots.time).subspan(offsets[p], offsets[p + 1] - offsets[p]), by);
  }
  for (Voice& voice : model.voices) move_rising(voice.time, by);
  move_rising(model.noise.time, by);
}

}  // namespace

Model cut(Model model, double start, double end) {
  const auto sample = [&model](double seconds) {
    return std::llround(std::clamp(seconds, -1e9, 1e9) * model.rate);
  };
  const std::int64_t first = sample(start);
  const std::int64_t last = std::max<std::int64_t>(sample(end), first);
  const auto length = static_cast<std::int64_t>(model.length);
  if (first == 0 && last == length) return model;
  limits::check_sound(model.rate, model.channels, last - first);
  settle_residual(model);
  if (model.residual) model.residual->samples = model.residual->samples.slice(first, last - first);

  const auto within = [&](std::int64_t n) {
    return static_cast<double>(std::clamp<std::int64_t>(n, 0, length)) / model.rate;
  };
  const Interval span{within(first), within(last)};
  std::erase_if(model.transients, [&](const Transient& transient) {
    return !sounds_in(
        {transient.time, transient.time + meixner_seconds(transient.attack, transient.decay)},
        span);
  });
  Atoms atoms;
  for (std::size_t n = 0; n < model.atoms.size(); ++n) {
    if (sounds_in(atom_component(model, n), span)) atoms.append(model.atoms, n, n + 1);
  }
  model.atoms = std::move(atoms);
  cut_partials(model, span);
  cut_noise(model, span, (first < 0), (last > length));
  keep_onsets(model, span.low, span.high);
  drop_unused_voices(model);
  move_all(model, -static_cast<double>(first) / model.rate);
  model.metadata = cropped(std::move(model.metadata), static_cast<double>(first) / model.rate,
                           static_cast<double>(last) / model.rate);
  model.length = last - first;
  return model;
}

}  // namespace partita::transform
