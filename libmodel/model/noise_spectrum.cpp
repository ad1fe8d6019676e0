#include "libmodel/model/noise_spectrum.hpp"

#include <algorithm>
#include <cmath>

namespace partita {
namespace {

constexpr std::size_t kLastPoint = dsp::WarpedEnvelope::kPoints - 1;

/// The last frame at or before `time`, or else the first.
std::size_t frame_before(const Noise& noise, double time) {
  return std::upper_bound(noise.time.begin() + 1, noise.time.end(), time) - noise.time.begin() - 1;
}

}  // namespace

NoiseSpectrum::NoiseSpectrum(const Rows& model, std::span<const double> hz)
    : model_(model),
      envelope_(model.noise.warp),
      frame_(model.noise.size()),
      earlier_(model.channels * hz.size()),
      later_(earlier_),
      result_(earlier_) {
  for (const double frequency : hz) {
    const double angle = dsp::kTau * frequency / model.rate;
    places_.push_back(
        angle > dsp::kPi ? -1 : dsp::warped_angle(angle, model.noise.warp) / dsp::kPi * kLastPoint);
  }
}

void NoiseSpectrum::read(std::size_t frame, std::vector<float>& into) {
  const Noise& noise = model_.noise;
  auto out = into.begin();
  for (std::size_t row = frame * model_.channels; row < (frame + 1) * model_.channels; ++row) {
    const auto density = envelope_.density(
        noise.gain[row], std::span(noise.reflection).subspan(row * noise.order, noise.order));
    for (const double place : places_) {
      const std::size_t point = std::clamp<double>(place, 0, kLastPoint - 1);
      const float share = place - static_cast<double>(point);
      const float value = density[point] + share * (density[point + 1] - density[point]);
      *out++ = place < 0 ? 0 : std::sqrt(value * 2 / model_.rate);
    }
  }
}

std::span<const float> NoiseSpectrum::at(double time) {
  const Noise& noise = model_.noise;
  if (noise.empty()) return result_;
  const std::size_t frame = frame_before(noise, time);
  const std::size_t next = std::min(frame + 1, noise.size() - 1);
  if (frame != frame_) {
    if (frame == frame_ + 1) {
      earlier_.swap(later_);
    } else {
      read(frame, earlier_);
    }
    read(next, later_);
    frame_ = frame;
  }
  const double span = noise.time[next] - noise.time[frame];
  const float share = span > 0 ? std::max((time - noise.time[frame]) / span, 0.0) : 0;
  for (std::size_t n = 0; n < result_.size(); ++n) {
    result_[n] = dsp::square((1 - share) * earlier_[n] + share * later_[n]);
  }
  return result_;
}

std::size_t nearest_frame(const Noise& noise, double time) {
  const std::size_t frame = frame_before(noise, time);
  const bool later =
      frame + 1 < noise.size() && noise.time[frame + 1] - time < time - noise.time[frame];
  return later ? frame + 1 : frame;
}

double coherence_centre(std::span<const float> edges, std::size_t band) {
  constexpr double kTopCentre = 1.3;  // over its lower edge
  return band + 1 < edges.size() ? (edges[band] + edges[band + 1]) / 2.0 : kTopCentre * edges[band];
}

dsp::Complex coherence_at(const Rows& model, std::size_t frame, std::size_t channel, double hz) {
  const auto& edges = model.noise.coherence_bands;
  if (edges.empty()) return 0;
  const std::size_t band = std::upper_bound(edges.begin() + 1, edges.end(), hz) - edges.begin() - 1;
  const std::size_t at = (frame * (model.channels - 1) + channel - 1) * edges.size() + band;
  const float phase = model.noise.coherence_phase[at];
  const double centre = coherence_centre(edges, at % edges.size());
  return std::polar<float>(model.noise.coherence[at],
                           is_delay(phase) && centre > 0 ? dsp::wrap(phase * hz / centre) : phase);
}

std::vector<double> merged_times(std::span<const double> a, std::span<const double> b) {
  std::vector<double> times;
  std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(times));
  return times;
}

}  // namespace partita
