#include "libmodel/model/row_filters.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/model/noise_spectrum.hpp"

namespace partita {
namespace {

using enum RowKind;

/// Hands on the rows for which `wanted(rows, place in them, row)` holds. Returns each row's new
/// number.
template <class Wanted>
std::vector<std::int32_t> pass_on(const ModelSource& model, RowKind kind, const RowSink& sink,
                                  Wanted wanted) {
  std::vector<std::int32_t> numbers;
  std::int32_t next = 0;
  model.scan(kind, [&](const Rows& rows) {
    Rows kept = blank_like(rows);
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
    model.scan(kPartial, [&](const Rows& rows) {
      for (const std::int32_t voice : filter.partials(rows).voice) {
        if (voice != kNone) used[voice] = true;
      }
    });
  }
  const auto voices =
      pass_on(model, kVoice, sink,
              [&](const Rows&, std::size_t, std::size_t row) -> bool { return used[row]; });
  const auto onsets =
      pass_on(model, kOnset, sink, [&](const Rows& rows, std::size_t n, std::size_t) {
        return filter.onsets.overlaps(extent_of(rows, kOnset, n));
      });
  model.scan(kPartial, [&](const Rows& rows) {
    Rows changed = blank_like(rows);
    changed.partials = filter.partials(rows);
    renumber(changed.partials.voice, voices);
    renumber(changed.partials.onset, onsets);
    sink(changed);
  });
}

void filter_noise(const ModelSource& model, const std::function<Noise(const Rows&)>& change,
                  const RowSink& sink) {
  Rows run = blank_like(model.head);
  std::size_t seen = 0;
  model.scan(kNoiseFrame, [&](const Rows& rows) {
    const double after = seen == 0 ? -HUGE_VAL : run.noise.time.back();
    seen += rows.noise.size();
    const double until = seen == model.counts[kNoiseFrame] ? HUGE_VAL : rows.noise.time.back();
    run.noise.append(rows.noise, 0, rows.noise.size());
    const Noise changed = change(run);
    Rows own = blank_like(rows);
    own.noise.append(changed, std::ranges::upper_bound(changed.time, after) - changed.time.begin(),
                     std::ranges::upper_bound(changed.time, until) - changed.time.begin());
    sink(own);
    run.noise = {};
    run.noise.append(rows.noise, rows.noise.size() - 1, rows.noise.size());
  });
}

void renumber(std::vector<std::int32_t>& column, std::span<const std::int32_t> new_index) {
  for (std::int32_t& index : column) {
    if (index != kNone) index = new_index[index];
  }
}

void drop_unused_voices(Model& model) {
  std::vector<bool> used(model.voices.size());
  for (const std::int32_t voice : model.partials.voice) {
    if (voice != kNone) used[voice] = true;
  }
  std::vector<Voice> kept;
  std::vector<std::int32_t> new_index(used.size(), kNone);
  for (std::size_t n = 0; n < used.size(); ++n) {
    if (!used[n]) continue;
    new_index[n] = static_cast<std::int32_t>(kept.size());
    kept.push_back(std::move(model.voices[n]));
  }
  model.voices = std::move(kept);
  renumber(model.partials.voice, new_index);
}

void stop_noise(Rows& rows, double time, bool backward) {
  constexpr double kStopSeconds = 0.001;  // a step to the ear, but a time of its own
  add_noise_frame(rows, time);
  const std::size_t frame = add_noise_frame(rows, time + (backward ? -kStopSeconds : kStopSeconds));
  const auto gain = rows.noise.gain.begin();
  backward ? std::fill(gain, gain + (frame + 1) * rows.channels, 0.0F)
           : std::fill(gain + frame * rows.channels, rows.noise.gain.end(), 0.0F);
}

std::size_t add_noise_frame(Rows& rows, double time) {
  const Noise& old = rows.noise;
  const std::size_t place =
      std::lower_bound(old.time.begin(), old.time.end(), time) - old.time.begin();
  if (place < old.size() && old.time[place] == time) return place;
  const std::size_t nearest = nearest_frame(old, time);
  Noise noise;
  noise.append(old, 0, place);
  noise.append(old, nearest, nearest + 1);
  noise.append(old, place, old.size());
  noise.time[place] = time;
  if (place > 0 && place < old.size()) {
    const double share = (time - old.time[place - 1]) / (old.time[place] - old.time[place - 1]);
    for (std::size_t at = place * rows.channels; at < (place + 1) * rows.channels; ++at) {
      noise.gain[at] = std::lerp<double>(old.gain[at - rows.channels], old.gain[at], share);
    }
  }
  rows.noise = std::move(noise);
  return place;
}

}  // namespace partita
