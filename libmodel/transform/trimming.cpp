#include "libmodel/transform/trimming.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita::transform {
namespace {

/// Keeps the items for which `wanted(index)` holds, and updates the column that refers to them.
template <class Item, class Wanted>
void keep_items(std::vector<Item>& items, std::vector<std::int32_t>& column, Wanted wanted) {
  std::vector<Item> kept;
  std::vector<std::int32_t> new_index(items.size(), kNone);
  for (std::size_t n = 0; n < items.size(); ++n) {
    if (!wanted(n)) continue;
    new_index[n] = static_cast<std::int32_t>(kept.size());
    kept.push_back(std::move(items[n]));
  }
  items = std::move(kept);
  renumber(column, new_index);
}

}  // namespace

void renumber(std::vector<std::int32_t>& column, std::span<const std::int32_t> new_index) {
  for (std::int32_t& index : column) {
    if (index != kNone) index = new_index[index];
  }
}

void settle_residual(Model& model) {
  if (!model.residual) return;
  if (model.residual->warp.is_identity() && model.residual->samples.length() == model.length)
    return;
  Audio rendered(model.rate, model.channels, model.length);
  synthesis::render_residual(model, synthesis::collect_into(rendered));
  model.residual = Residual{std::move(rendered), {}};
}

void keep_onsets(Model& model, double start, double end) {
  keep_items(model.onsets, model.partials.onset, [&](std::size_t n) {
    return model.onsets[n].time >= start && model.onsets[n].time <= end;
  });
}

void drop_unused_voices(Model& model) {
  std::vector<bool> used(model.voices.size());
  for (const std::int32_t voice : model.partials.voice) {
    if (voice != kNone) used[voice] = true;
  }
  keep_items(model.voices, model.partials.voice, [&](std::size_t n) { return used[n]; });
}

std::size_t add_noise_frame(Model& model, double time) {
  const Noise& old = model.noise;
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
    for (std::size_t at = place * model.channels; at < (place + 1) * model.channels; ++at) {
      noise.gain[at] = std::lerp<double>(old.gain[at - model.channels], old.gain[at], share);
    }
  }
  model.noise = std::move(noise);
  return place;
}

}  // namespace partita::transform
