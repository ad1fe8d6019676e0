#include "libmodel/transform/handover.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/model/knot_path.hpp"

namespace partita::transform {
namespace {

constexpr double kReachHz = 15;  // closer partials are heard as one
constexpr double kStripHz = 2 * kReachHz;
constexpr std::size_t kMostLeaders = 32;  // no analysis packs more into a strip

/// Whether neither an onset nor a voice has fixed its phase.
bool is_free(const Partials& partials, std::size_t p) {
  return (partials.onset.empty() || partials.onset[p] == kNone) &&
         (partials.voice.empty() || partials.voice[p] == kNone);
}

void rotate(Partials& partials, std::size_t p, double angle) {
  Knots& knots = partials.knots;
  const std::size_t channels = knots.channels();
  for (std::size_t k = partials.offsets[p]; k < partials.offsets[p + 1]; ++k) {
    knots.rotation[k] = dsp::wrap(knots.rotation[k] + angle);
    for (std::size_t at = k * channels; at < (k + 1) * channels; ++at) {
      knots.phase[at] = dsp::wrap(knots.phase[at] + angle);
    }
  }
}

/// Offsets the phase of `joint.later` so that it starts where `joint.earlier` ends.
void rejoin(Partials& partials, Continuation joint) {
  Knots& knots = partials.knots;
  const std::size_t channels = knots.channels();
  const std::size_t end = partials.offsets[joint.earlier + 1] - 1;
  const std::size_t start = partials.offsets[joint.later];
  rotate(partials, joint.later, knots.phase[end * channels] - knots.phase[start * channels]);
  std::copy_n(&knots.phase[end * channels], channels, &knots.phase[start * channels]);
  // The earlier row may still be within its attack, where time runs differently.
  if (knots.time[end] < knots.time[start + 1]) knots.time[start] = knots.time[end];
}

/// For each partial that `origins` lists, the place there of the row that it continues.
std::vector<std::optional<std::size_t>> predecessors(const Partials& source,
                                                     std::span<const std::size_t> origins) {
  std::vector<std::optional<std::size_t>> places(source.size()), found(origins.size());
  for (std::size_t p = 0; p < origins.size(); ++p) places[origins[p]] = p;
  for (const auto [earlier, later] : continuations(source)) {
    if (const auto place = places[later]) found[*place] = places[earlier];
  }
  return found;
}

}  // namespace

void hand_over(const WarpContext& context, std::span<const std::size_t> origins,
               std::size_t settled, Partials& moved) {
  const Partials& source = context.model.partials;
  const auto start_of = [&](std::size_t p) {
    return source.knots.time[source.offsets[origins[p]]];
  };
  const auto end_of = [&](std::size_t p) {
    return source.knots.time[source.offsets[origins[p] + 1] - 1];
  };
  std::vector<std::pair<double, std::size_t>> births;
  for (std::size_t p = 0; p < moved.size(); ++p) births.emplace_back(start_of(p), p);
  std::sort(births.begin(), births.end());

  const auto continued = predecessors(source, origins);

  // Each partial is listed under every strip of frequency that it comes near.
  const double top_hz = context.model.rate;
  const auto strip_of = [&](double hz) {
    return static_cast<std::size_t>(std::clamp(hz, 0.0, top_hz) / kStripHz);
  };
  std::vector<std::vector<std::size_t>> strips(strip_of(top_hz) + 1);
  for (const auto& birth : births) {
    const double time = birth.first;
    const std::size_t p = birth.second;
    const float* hz = &source.knots.frequency[source.offsets[origins[p]]];
    std::vector<std::size_t>& near = strips[strip_of(*hz)];
    std::erase_if(near, [&](std::size_t other) { return end_of(other) <= time; });
    std::optional<std::size_t> leader;
    double strongest = 0;
    for (const std::size_t other : std::span(near).last(
             p >= settled && is_free(moved, p) ? std::min(near.size(), kMostLeaders) : 0)) {
      const Tone tone = tone_at(source, origins[other], time);
      if (std::abs(tone.hz - *hz) < kReachHz && tone.power > strongest && start_of(other) < time) {
        leader = other;
        strongest = tone.power;
      }
    }
    if (const auto earlier = continued[p]; earlier && p >= settled) {
      rejoin(moved, {*earlier, p});
    } else if (leader) {
      rotate(moved, p,
             phase_offset_between({source, origins[*leader], time},
                                  {moved, *leader, context.warp.time.to_target(time)}));
    }
    const auto [low, high] =
        std::minmax_element(hz, source.knots.frequency.data() + source.offsets[origins[p] + 1]);
    for (std::size_t s = strip_of(*low - kReachHz); s <= strip_of(*high + kReachHz); ++s)
      strips[s].push_back(p);
  }
}

}  // namespace partita::transform
