#include "libmodel/transform/handover.hpp"

#include <algorithm>
#include <optional>

#include "libmodel/model/knot_path.hpp"

namespace partita::transform {
namespace {

constexpr double kReachHz = 15;  // closer partials are heard as one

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

}  // namespace

void hand_over(const Change& change, std::span<const std::size_t> origins, Partials& moved) {
  const Partials& source = change.model.partials;
  const auto start_of = [&](std::size_t p) {
    return source.knots.time[source.offsets[origins[p]]];
  };
  const auto end_of = [&](std::size_t p) {
    return source.knots.time[source.offsets[origins[p] + 1] - 1];
  };
  std::vector<std::pair<double, std::size_t>> births;
  for (std::size_t p = 0; p < moved.size(); ++p) births.emplace_back(start_of(p), p);
  std::sort(births.begin(), births.end());

  struct Sounding {
    std::size_t partial;
    double end;
    float low_hz, high_hz;
  };
  std::vector<Sounding> sounding;
  for (const auto& birth : births) {
    const double time = birth.first;
    const std::size_t p = birth.second;
    const float* hz = &source.knots.frequency[source.offsets[origins[p]]];
    std::erase_if(sounding, [time](const Sounding& s) { return s.end <= time; });
    std::optional<std::size_t> leader;
    double strongest = 0;
    for (const Sounding& other : is_free(moved, p) ? std::span(sounding) : std::span<Sounding>()) {
      if (*hz < other.low_hz - kReachHz || *hz > other.high_hz + kReachHz) continue;
      const Tone tone = tone_at(source, origins[other.partial], time);
      if (std::abs(tone.hz - *hz) < kReachHz && tone.power > strongest &&
          start_of(other.partial) < time) {
        leader = other.partial;
        strongest = tone.power;
      }
    }
    if (leader) {
      rotate(moved, p,
             rotation_between({source, origins[*leader], time},
                              {moved, *leader, change.warp.time.to_target(time)}));
    }
    const auto [low, high] =
        std::minmax_element(hz, source.knots.frequency.data() + source.offsets[origins[p] + 1]);
    sounding.push_back({p, end_of(p), *low, *high});
  }
}

}  // namespace partita::transform
