// Renders the noise layer. In each tile of time, one excitation passes through the filter of every
// frame that sounds there, and the results are cross-faded sample by sample. So the frequency
// resolution is that of a long transform, and an onset is as sharp as a gate.
#include <algorithm>
#include <memory>
#include <utility>

#include "libmodel/dsp/integers.hpp"
#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/synthesis/noise_excitation.hpp"

namespace partita::synthesis {
namespace {

using dsp::Complex;
using dsp::WarpedEnvelope;

constexpr double kGateSeconds = 0.0007;  // as sharp as a hit, without a click of its own
constexpr double kNever = 1e18;          // samples

/// Where one frame gives way to the next, in samples.
struct Fade {
  double from = 0, to = 0;
};

/// What every tile shares.
struct NoisePlan {
  explicit NoisePlan(const Rows& model);

  const Noise& noise;
  int rate;
  std::size_t channels;
  std::size_t size, hop, overlap, guard;
  std::vector<Fade> fades;              ///< frame i rises in fades[i] and falls in fades[i + 1]
  std::vector<float> place;             ///< of each bin among the envelope's points
  std::vector<std::size_t> point_bins;  ///< the first bin past each of those points
  std::vector<std::size_t> band_bins;   ///< the edges of the coherence bands
};

std::vector<Fade> plan_fades(const Rows& model) {
  const auto& time = model.noise.time;
  std::vector<Fade> fades{{-2 * kNever, -kNever}};
  auto onset = model.onsets.begin();
  for (std::size_t i = 1; i < time.size(); ++i) {
    double from = time[i - 1];
    double to = time[i];
    for (; onset != model.onsets.end() && onset->time <= time[i]; ++onset) {
      if (onset->time <= time[i - 1]) continue;
      from = std::max(time[i - 1], onset->time - kGateSeconds / 2);
      to = std::min(time[i], onset->time + kGateSeconds / 2);
    }
    const auto sample = [&](double t) { return std::clamp(t * model.rate, -kNever, kNever); };
    fades.push_back({sample(from), sample(to)});
  }
  fades.push_back({kNever, 2 * kNever});
  return fades;
}

NoisePlan::NoisePlan(const Rows& model)
    : noise(model.noise),
      rate(model.rate),
      channels(model.channels),
      // Long, to resolve the envelope's narrowest peaks.
      size(32 * dsp::fast_fft_size(
                    std::max<std::size_t>(2, 2 * dsp::kLongWindowSeconds * rate / 32 + 1))),
      hop(size / 4 * 3),
      overlap(size / 16),
      guard((size - hop - overlap) / 2),
      fades(plan_fades(model)),
      place(size / 2 + 1) {
  constexpr std::size_t kLast = WarpedEnvelope::kPoints - 1;
  for (std::size_t k = 0; k < place.size(); ++k) {
    place[k] = dsp::warped_angle(dsp::kTau * k / size, noise.warp) / dsp::kPi * kLast;
    while (point_bins.size() < kLast && place[k] >= point_bins.size()) point_bins.push_back(k);
  }
  point_bins.resize(kLast + 1, place.size());
  for (const float hz : noise.coherence_bands) {
    band_bins.push_back(std::clamp<double>(std::ceil(1.0 * hz * size / rate), 0, place.size()));
  }
  band_bins.push_back(place.size());
  band_bins.front() = 0;
}

class TileRenderer {
 public:
  explicit TileRenderer(const NoisePlan& plan)
      : plan_(plan),
        excitation_(plan.rate, plan.noise.seed),
        envelope_(plan.noise.warp),
        fft_(plan.size),
        white_(plan.channels, std::vector<Complex>(fft_.bins())),
        mixed_(fft_.bins()),
        filter_(fft_.bins()),
        weight_(plan.size) {}

  void add(Audio& block, std::int64_t first, std::int64_t tile) {
    const std::int64_t start = tile * static_cast<std::int64_t>(plan_.hop);
    const std::int64_t origin = start - static_cast<std::int64_t>(plan_.guard);
    const double low = std::max(start, first);
    const double high = std::min<std::int64_t>(start + plan_.hop + plan_.overlap,
                                               first + static_cast<std::int64_t>(block.length()));
    const auto& fades = plan_.fades;
    bool excited = false;
    auto fall = std::ranges::upper_bound(fades.begin() + 1, fades.end(), low, {}, &Fade::to);
    for (; fall != fades.end() && fall[-1].from < high; ++fall) {
      const std::size_t frame = fall - fades.begin() - 1;
      const auto from = static_cast<std::int64_t>(std::ceil(std::max(low, fall[-1].from)));
      const auto to = static_cast<std::int64_t>(std::ceil(std::min(high, fall->to)));
      const auto gains =
          std::span(plan_.noise.gain).subspan(frame * plan_.channels, plan_.channels);
      if (to <= from || std::ranges::max(gains) == 0) continue;
      if (!std::exchange(excited, true)) excite(origin);
      const auto count = static_cast<int>(to - from);
      weigh(fall[-1], *fall, from, count, static_cast<int>(from - start));
      for (std::size_t c = 0; c < plan_.channels; ++c) {
        mix(frame, c);
        filter(frame, c);
        dsp::add_product(block[c].subspan(from - first, count), weight_,
                         fft_.samples().subspan(from - origin));
      }
    }
  }

 private:
  void excite(std::int64_t origin) {
    for (std::size_t c = 0; c < plan_.channels; ++c) {
      excitation_.fill(fft_.samples(), c, origin);
      fft_.forward(white_[c]);
    }
  }

  /// The frame's share of each sample from `from` on, times the tile's own fades.
  void weigh(const Fade& rise, const Fade& fall, std::int64_t from, int count, int into_tile) {
    const auto slope = [](const Fade& fade) { return 1 / std::max(fade.to - fade.from, 1e-3); };
    const auto up = static_cast<float>((from - rise.from) * slope(rise));
    const auto down = static_cast<float>((fall.to - from) * slope(fall));
    const auto up_step = static_cast<float>(slope(rise));
    const auto down_step = static_cast<float>(slope(fall));
    const float edge_step = 1.0F / plan_.overlap;
    const auto length = static_cast<float>(plan_.hop + plan_.overlap);
    for (int n = 0; n < count; ++n) {
      const auto at = static_cast<float>(into_tile + n);
      const float edge = std::min(std::min(at, length - at) * edge_step, 1.0F);
      weight_[n] = edge * std::min(std::min(up + n * up_step, down - n * down_step), 1.0F);
    }
  }

  /// Turns `mixed_` from the excitation of the channel before into that of `channel`.
  void mix(std::size_t frame, std::size_t channel) {
    const Noise& noise = plan_.noise;
    const std::size_t bands = noise.coherence_bands.size();
    const auto& own = white_[channel];
    if (channel == 0 || bands == 0) {
      mixed_ = own;
      return;
    }
    for (std::size_t b = 0; b < bands; ++b) {
      const std::size_t at = (frame * (plan_.channels - 1) + channel - 1) * bands + b;
      const Complex shared = std::polar(noise.coherence[at], noise.coherence_phase[at]);
      const float rest = std::sqrt(std::max(0.0F, 1 - dsp::square(noise.coherence[at])));
      const double centre_bin =
          coherence_centre(noise.coherence_bands, b) * plan_.size / plan_.rate;
      if (is_delay(noise.coherence_phase[at]) && centre_bin > 0) {
        const double slope = noise.coherence_phase[at] / centre_bin;
        const std::complex<double> step = std::polar(1.0, slope);
        std::complex<double> turn = std::polar(1.0, slope * (plan_.band_bins[b] - centre_bin));
        for (std::size_t k = plan_.band_bins[b]; k < plan_.band_bins[b + 1]; ++k, turn *= step)
          mixed_[k] *= Complex(turn);
      }
      for (std::size_t k = plan_.band_bins[b]; k < plan_.band_bins[b + 1]; ++k) {
        mixed_[k] = shared * mixed_[k] + rest * own[k];
      }
    }
  }

  /// Leaves `mixed_`, filtered by the frame's envelope, in the transform's samples.
  void filter(std::size_t frame, std::size_t channel) {
    const Noise& noise = plan_.noise;
    const std::size_t row = frame * plan_.channels + channel;
    const auto density =
        envelope_.density(1, std::span(noise.reflection).subspan(row * noise.order, noise.order));
    float below = std::sqrt(density[0]);
    for (std::size_t point = 0; point + 1 < density.size(); ++point) {
      const float above = std::sqrt(density[point + 1]);
      for (std::size_t k = plan_.point_bins[point]; k < plan_.point_bins[point + 1]; ++k) {
        filter_[k] = below + (above - below) * (plan_.place[k] - static_cast<float>(point));
      }
      below = above;
    }
    const double ends = (dsp::square(filter_.front()) + dsp::square(filter_.back())) / 2;
    const double mean = (dsp::dot(filter_, filter_) - ends) / (plan_.size / 2.0);
    const auto scale = static_cast<float>(noise.gain[row] / std::sqrt(mean) / plan_.size);
    for (float& gain : filter_) gain *= scale;
    dsp::multiply(fft_.spectrum(), mixed_, filter_);
    fft_.inverse();
  }

  const NoisePlan& plan_;
  NoiseExcitation excitation_;
  WarpedEnvelope envelope_;
  dsp::RealFft fft_;
  std::vector<std::vector<Complex>> white_;
  std::vector<Complex> mixed_;
  std::vector<float> filter_, weight_;
};

}  // namespace

Renderer noise_renderer(const Rows& model) {
  if (model.noise.empty()) return [](Audio&, std::int64_t) {};
  return [plan = std::make_shared<const NoisePlan>(model)](Audio& block, std::int64_t first) {
    TileRenderer renderer(*plan);
    const auto hop = static_cast<std::int64_t>(plan->hop);
    const std::int64_t last = first + static_cast<std::int64_t>(block.length());
    std::int64_t tile = dsp::floor_div(first - static_cast<std::int64_t>(plan->overlap), hop);
    for (; tile * hop < last; ++tile) renderer.add(block, first, tile);
  };
}

}  // namespace partita::synthesis
