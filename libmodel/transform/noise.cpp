// The noise layer under a warp: frames follow the time map, and envelopes are fitted again.
#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/transform/envelopes.hpp"
#include "libmodel/transform/formants.hpp"
#include "libmodel/transform/freezing.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {
namespace {

using dsp::kPi;
using dsp::WarpedEnvelope;

constexpr std::size_t kFramesPerTask = 256;
// Above the old Nyquist frequency the envelope falls to this share, not to nothing: an all-pole
// model would spend most of its order on a cliff.
constexpr double kBeyondNyquist = 1e-3;
constexpr double kFallExponent = 24;  // 72 dB an octave, down to that share

/// Where one new band lies on the old envelope.
struct BandOrigin {
  double hz = 0;
  std::size_t point = 0;
  float fraction = 0, scale = 0;
};

std::vector<BandOrigin> locate(double old_warp, double new_warp, double ratio, int rate) {
  constexpr std::size_t kLast = WarpedEnvelope::kPoints - 1;
  std::vector<BandOrigin> sources;
  for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
    const double angle = dsp::warped_angle(kPi * (b + 0.5) / kEnvelopeBands, -new_warp) / ratio;
    const double place = dsp::warped_angle(std::min(angle, kPi), old_warp) / kPi * kLast;
    const std::size_t point = std::min(static_cast<std::size_t>(place), kLast - 1);
    const double fall =
        std::max(std::pow(std::min(1.0, kPi / angle), kFallExponent), kBeyondNyquist);
    sources.push_back({angle / dsp::kTau * rate, point, static_cast<float>(place - point),
                       static_cast<float>(fall / ratio)});
  }
  return sources;
}

/// Takes each band's coherence from the band that `ratio` moves into it.
void move_coherence(const Noise& old, Noise& noise, std::size_t frame, double ratio) {
  const auto& edges = old.coherence_bands;
  const std::size_t bands = edges.size();
  const std::size_t width = old.coherence.size() / old.size();
  for (std::size_t b = 0; b < bands; ++b) {
    const double centre = coherence_centre(edges, b);
    const std::size_t from =
        std::upper_bound(edges.begin() + 1, edges.end(), centre / ratio) - edges.begin() - 1;
    for (std::size_t row = frame * width; row < (frame + 1) * width; row += bands) {
      noise.coherence[row + b] = old.coherence[row + from];
      noise.coherence_phase[row + b] = old.coherence_phase[row + from];
    }
  }
}

/// Transposes frames [first, last). The axes of `noise` have already moved by `shared`.
void transpose(const WarpContext& context, Noise& noise, double shared, std::size_t first,
               std::size_t last) {
  const Noise& old = context.model.noise;
  const std::size_t channels = context.model.channels;
  WarpedEnvelope before(old.warp);
  WarpedEnvelope after(noise.warp);
  std::vector<BandOrigin> sources;
  std::vector<float> scale(kEnvelopeBands);
  std::vector<float> bands(kEnvelopeBands);
  std::vector<float> missing(kEnvelopeBands);
  double located = 0;
  for (std::size_t frame = first; frame < last; ++frame) {
    const double time = old.time[frame];
    const double ratio = context.warp.pitch.at(time);
    if (ratio != located) sources = locate(old.warp, noise.warp, ratio, context.model.rate);
    located = ratio;
    for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
      const double gain = context.formant_gain(time, sources[b].hz);
      if (context.formants != nullptr)
        missing[b] = context.formants->missing(time, sources[b].hz * ratio);
      scale[b] = sources[b].scale * gain * gain;
    }
    // What is missing is shared among the channels as the noise is.
    const double mean_gain = row_amplitude(old.gain, frame, channels);
    if (mean_gain == 0) continue;
    const auto fill = static_cast<float>(1 / dsp::square(std::max(mean_gain, 1e-15)));
    for (std::size_t row = frame * channels; row < (frame + 1) * channels; ++row) {
      const auto reflection = std::span(noise.reflection).subspan(row * old.order, old.order);
      const auto density = before.density(1, reflection);
      for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
        const BandOrigin& at = sources[b];
        bands[b] = scale[b] * std::lerp(density[at.point], density[at.point + 1], at.fraction) +
                   fill * missing[b];
      }
      noise.gain[row] *= after.fit(bands, reflection);
    }
    if (ratio != shared) move_coherence(old, noise, frame, ratio / shared);
  }
}

Noise moved_frames(const WarpContext& context) {
  Noise noise = context.model.noise;
  for (std::size_t i = 0; i < noise.size(); ++i) {
    noise.time[i] = context.attack_map.to_target(noise.time[i]);
    if (i > 0) noise.time[i] = std::max(noise.time[i], std::nextafter(noise.time[i - 1], 1e300));
  }
  if (noise.empty() || (context.warp.pitch.is_identity() && context.formants == nullptr))
    return noise;

  // A constant shift takes the axes along, so that the same order still fits the same detail.
  const double shared = context.warp.pitch.is_constant() ? context.warp.pitch.at(0) : 1;
  if (noise.warp > 0)
    noise.warp = std::min(std::pow(noise.warp, shared), std::max(noise.warp, dsp::kMostWarp));
  for (float& edge : noise.coherence_bands) edge *= shared;
  dsp::parallel_for((noise.size() + kFramesPerTask - 1) / kFramesPerTask, [&](std::size_t task) {
    const std::size_t first = task * kFramesPerTask;
    transpose(context, noise, shared, first, std::min(first + kFramesPerTask, noise.size()));
  });
  return noise;
}

/// Frames at both ends of each freeze between frame n and the one before. Without them, the whole
/// freeze would be a fade from the one to the other.
void hold_freezes(const WarpContext& context, const Noise& moved, std::size_t n, Noise& to) {
  const Rows& model = context.model;
  const double before = model.noise.time[n - 1], after = model.noise.time[n];
  const auto& anchors = context.attack_map.anchors();
  auto start = std::ranges::lower_bound(anchors, before, {}, &TimeMap::Anchor::source);
  for (; anchors.end() - start > 1 && start[1].source < after; ++start) {
    if (!is_freeze(start[0], start[1])) continue;
    double share = (start->source - before) / (after - before);
    const auto onset = std::ranges::upper_bound(model.onsets, before, {}, &Onset::time);
    if (onset != model.onsets.end() && onset->time <= after) share = onset->time <= start->source;
    const std::size_t nearest = share < 0.5 ? n - 1 : n;
    for (const auto [moment, time] : {start[0], start[1]}) {
      if (time <= moved.time[n - 1]) continue;
      to.append(moved, nearest, nearest + 1);
      to.time.back() = time;
      for (std::size_t c = 0, at = n * model.channels; c < model.channels; ++c, ++at) {
        to.gain[to.gain.size() - model.channels + c] =
            std::lerp<double>(moved.gain[at - model.channels], moved.gain[at], share);
      }
      match_held_noise(context, moment, nearest, moved, to);
    }
  }
}

}  // namespace

bool is_freeze(const TimeMap::Anchor& from, const TimeMap::Anchor& to) {
  constexpr double kShortestFreeze = 0.1;  // s; a quicker fade passes for the sound's own
  return to.target - from.target >=
         std::max(kShortestFreeze, kFreezeRatio * (to.source - from.source));
}

void warp_noise(const WarpContext& context, std::size_t first, std::size_t last, Noise& to) {
  const Noise moved = moved_frames(context);
  for (std::size_t n = first; n < last; ++n) {
    if (n > 0) hold_freezes(context, moved, n, to);
    to.append(moved, n, n + 1);
  }
}

}  // namespace partita::transform
