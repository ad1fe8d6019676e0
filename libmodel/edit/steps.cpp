#include "libmodel/edit/steps.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/resampler.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"

namespace partita::edit {
namespace {

void repeat_rows(std::vector<float>& column, std::size_t width, std::size_t times) {
  std::vector<float> repeated;
  repeated.reserve(column.size() * times);
  for (auto row = column.begin(); row != column.end(); row += static_cast<std::ptrdiff_t>(width)) {
    for (std::size_t n = 0; n < times; ++n)
      repeated.insert(repeated.end(), row, row + static_cast<std::ptrdiff_t>(width));
  }
  column = std::move(repeated);
}

}  // namespace

void require_within(std::string_view what, double value, double low, double high) {
  if (value >= low && value <= high) return;
  throw UsageError(fmt::format("{} must be from {} to {}, not {}", what, low, high, value));
}

void scale_row(std::vector<float>& column, std::size_t row, std::size_t channels, double gain) {
  for (float& value : std::span(column).subspan(row * channels, channels)) value *= gain;
}

Model whole(const ModelSource& model) {
  return collect([&](const RowSink& keep) { return copy_rows(model, keep); });
}

ModelSource settled(const ModelSource& model) {
  Model held = whole(model);
  settle_residual(held);
  return source_of(std::move(held));
}

Model changed(Model model,
              const std::function<ModelHeader(const ModelSource&, const RowSink&)>& edit) {
  const ModelSource source = source_of(std::move(model));
  return collect([&](const RowSink& sink) { return edit(source, sink); });
}

Transient scaled_sinusoids(const Transient& transient, std::span<const double> gains) {
  Transient kept{transient.time, transient.attack, transient.decay, {}, {}, {}, transient.note};
  for (std::size_t s = 0; s < gains.size(); ++s) {
    if (gains[s] == 0) continue;
    const std::size_t channels = transient.amplitude.size() / gains.size();
    kept.frequency.push_back(transient.frequency[s]);
    for (std::size_t at = s * channels; at < (s + 1) * channels; ++at) {
      kept.amplitude.push_back(transient.amplitude[at] * gains[s]);
      kept.phase.push_back(transient.phase[at]);
    }
  }
  return kept;
}

void add_scaled_stretches(Partials& to, Partial partial, std::span<const double> gains) {
  const Knots whole = partial;
  for (std::size_t first = 0; first < gains.size(); ++first) {
    if (gains[first] == 0) continue;
    const std::size_t last = std::find(gains.begin() + first, gains.end(), 0.0) - gains.begin();
    const std::size_t from = first - std::min<std::size_t>(first, 1);
    static_cast<Knots&>(partial) = {};
    partial.append(whole, from, std::min(last + 1, gains.size()));
    for (std::size_t k = 0; k < partial.size(); ++k) {
      scale_row(partial.amplitude, k, whole.channels(), gains[from + k]);
    }
    if (from > 0) partial.onset = kNone;
    to.push_back(partial);
    first = last;
  }
}

Knots with_knots_at(const Knots& partial, std::span<const double> times) {
  Knots dense;
  for (const double time : merged_times(partial.time, times)) {
    if (time < partial.time.front() || time > partial.time.back()) continue;
    append_knot_at(dense, partial, time);
    const std::size_t count = dense.size();
    if (count > 1 && dense.time[count - 1] <= dense.time[count - 2]) truncate(dense, count - 1);
  }
  return dense;
}

Knots with_pieces_under(const Knots& partial, double seconds) {
  constexpr double kMostParts = 1e5;  // of one piece, so that a drone's size stays bounded
  std::vector<double> times;
  for (std::size_t k = 0; k + 1 < partial.size(); ++k) {
    const int parts =
        std::min(std::ceil((partial.time[k + 1] - partial.time[k]) / seconds), kMostParts);
    for (int part = 1; part < parts; ++part)
      times.push_back(
          std::lerp(partial.time[k], partial.time[k + 1], static_cast<double>(part) / parts));
  }
  return times.empty() ? partial : with_knots_at(partial, times);
}

void scale_events(Model& model, const std::function<double(double time, double hz)>& gain) {
  for (Transient& transient : model.transients) {
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      scale_row(transient.amplitude, s, model.channels,
                gain(transient.time + transient.attack, transient.frequency[s]));
    }
  }
  Atoms& atoms = model.atoms;
  for (std::size_t n = 0; n < atoms.size(); ++n)
    scale_row(atoms.amplitude, n, model.channels, gain(atoms.time[n], atoms.frequency[n]));
}

Model crop(Model model, double start, double end) {
  validate(model);
  require_within("the start of a crop", start, -HUGE_VAL, HUGE_VAL);
  require_within("the end of a crop", end, -HUGE_VAL, HUGE_VAL);
  return cut(std::move(model), start, end, synthesis::render_residual);
}

ModelHeader crop(const ModelSource& model, double start, double end, const RowSink& sink) {
  require_within("the start of a crop", start, -HUGE_VAL, HUGE_VAL);
  require_within("the end of a crop", end, -HUGE_VAL, HUGE_VAL);
  return cut(model, start, end, synthesis::render_residual, sink);
}

Model spread(Model model, std::size_t channels) {
  if (model.channels != 1 || channels == 1) return model;
  const bool has_notes = has_current_notes(model);
  model.channels = channels;
  model.metadata.channel_mask = 0;
  const auto spread_sinusoids = [channels](auto& layer) {
    repeat_rows(layer.amplitude, 1, channels);
    repeat_rows(layer.phase, 1, channels);
  };
  for (Transient& transient : model.transients) spread_sinusoids(transient);
  spread_sinusoids(model.partials.knots);
  spread_sinusoids(model.atoms);
  mark_notes(model, has_notes);
  Noise& noise = model.noise;
  repeat_rows(noise.gain, 1, channels);
  repeat_rows(noise.reflection, noise.order, channels);
  if (!noise.empty()) noise.coherence_bands = {0};
  noise.coherence.assign(noise.size() * (channels - 1), 1);
  noise.coherence_phase.assign(noise.coherence.size(), 0);
  if (model.residual) {
    const auto mono = model.residual->samples[0];
    model.residual->samples =
        Audio(model.rate, std::vector(channels, std::vector(mono.begin(), mono.end())));
  }
  return model;
}

void conform(Model& a, Model& b) {
  if (a.channels != b.channels && a.channels != 1 && b.channels != 1) {
    throw Error(
        fmt::format("models of {} and {} channels cannot be combined", a.channels, b.channels));
  }
  a = spread(std::move(a), b.channels);
  b = spread(std::move(b), a.channels);
  b = with_rate(std::move(b), a.rate);
}

Model with_rate(Model model, int rate) {
  validate(model);
  require_within("the sample rate", rate, limits::kMinRate, limits::kMaxRate);
  if (model.rate == rate) return model;
  settle_residual(model);
  const Model old = noise_of(model);
  model.length = std::llround(model.seconds() * rate);
  model.rate = rate;
  limits::check_sound(rate, model.channels, model.length);
  if (model.residual)
    model.residual->samples = dsp::resample(model.residual->samples, rate, model.length);
  if (old.noise.empty()) return model;
  model.noise = {};
  model.noise = blend_noise(model, old, always([](double, double, double power) { return power; }));
  return model;
}

void number_after(const Model& first, Model& second) {
  notes::renumber_notes(second, [&](std::int32_t id) { return id + first.next_note_id; });
  second.next_note_id += first.next_note_id;
}

void add_events(Model& to, const Model& from) {
  const auto earlier = [](const auto& a, const auto& b) { return a.time < b.time; };
  std::vector<Onset> onsets;
  std::set_union(to.onsets.begin(), to.onsets.end(), from.onsets.begin(), from.onsets.end(),
                 std::back_inserter(onsets), earlier);
  const auto places = [&](const std::vector<Onset>& own) {
    std::vector<std::int32_t> found;
    found.reserve(own.size());
    for (const Onset& onset : own) {
      found.push_back(std::lower_bound(onsets.begin(), onsets.end(), onset, earlier) -
                      onsets.begin());
    }
    return found;
  };
  renumber(to.partials.onset, places(to.onsets));
  const auto new_onset = places(from.onsets);
  for (std::size_t p = 0; p < from.partials.size(); ++p) {
    Partial partial = from.partials.at(p);
    if (partial.onset != kNone) partial.onset = new_onset[partial.onset];
    if (partial.voice != kNone) partial.voice += static_cast<std::int32_t>(to.voices.size());
    to.partials.push_back(partial);
  }
  to.onsets = std::move(onsets);
  to.voices.insert(to.voices.end(), from.voices.begin(), from.voices.end());
  to.transients.insert(to.transients.end(), from.transients.begin(), from.transients.end());
  std::stable_sort(to.transients.begin(), to.transients.end(), earlier);
  to.atoms.append(from.atoms, 0, from.atoms.size());
  to.notes.insert(to.notes.end(), from.notes.begin(), from.notes.end());
  to.next_note_id = std::max(to.next_note_id, from.next_note_id);
}

}  // namespace partita::edit
