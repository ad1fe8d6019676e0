// Editing the noise layer: envelopes are read as spectra, changed, and fitted again.
#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita::edit {
namespace {

constexpr std::size_t kBands = 128;  // at least two for each coefficient of the fit
constexpr std::size_t kFramesPerTask = 256;
/// Of the strongest band. An all-pole envelope would spend its whole order on a deeper gap.
constexpr float kDeepestGap = 1e-9;
/// Where the last band of coherence, which has no upper edge, is read: a factor on its lower edge.
constexpr double kTopBandCentre = 1.3;

class Blender {
 public:
  Blender(const Model& a, const Model& b, const NoiseRule& rule, const NoiseReading& reading,
          Noise& noise, std::span<const double> hz)
      : a_(a),
        b_(b),
        rule_(rule),
        reading_(reading),
        noise_(noise),
        hz_(hz),
        of_a_(a, hz),
        of_b_(b, hz),
        envelope_(noise.warp) {}

  void fit(std::size_t frame) {
    const double time = noise_.time[frame];
    const auto a = of_a_.at(time);
    const auto b = of_b_.at(time);
    const BandRule rule = rule_(time);
    std::vector<float> bands(kBands);
    for (std::size_t c = 0; c < a_.channels; ++c) {
      for (std::size_t n = 0; n < kBands; ++n) {
        bands[n] = rule(hz_[n], read(0, a.subspan(c * kBands), time, n),
                        read(1, b.subspan(c * kBands), time, n));
      }
      if (!copy_envelope(a_, a, bands, frame, c) && !copy_envelope(b_, b, bands, frame, c))
        fit_envelope(bands, frame * a_.channels + c);
      if (c > 0) blend_coherence(rule, frame, c, a.subspan(c * kBands), b.subspan(c * kBands));
    }
  }

 private:
  [[nodiscard]] double read(std::size_t side, std::span<const float> bands, double time,
                            std::size_t band) const {
    const double hz = reading_ ? reading_(side, time, hz_[band]) : hz_[band];
    if (hz == hz_[band]) return bands[band];
    const std::size_t n = std::lower_bound(hz_.begin() + 1, hz_.end() - 1, hz) - hz_.begin();
    return std::lerp(bands[n - 1], bands[n],
                     std::clamp((hz - hz_[n - 1]) / (hz_[n] - hz_[n - 1]), 0.0, 1.0));
  }

  /// Takes over the frame of `model`, if the rule left it as it was: a new fit would alter it.
  bool copy_envelope(const Model& model, std::span<const float> density,
                     std::span<const float> bands, std::size_t frame, std::size_t channel) {
    const Noise& old = model.noise;
    if (old.empty() || old.warp != noise_.warp || model.rate != a_.rate || old.order > noise_.order)
      return false;
    const std::size_t nearest = nearest_frame(old, noise_.time[frame]);
    if (old.time[nearest] != noise_.time[frame] ||
        !std::ranges::equal(bands, density.subspan(channel * kBands, kBands)))
      return false;
    const std::size_t from = nearest * model.channels + channel;
    const std::size_t to = frame * model.channels + channel;
    noise_.gain[to] = old.gain[from];
    std::copy_n(old.reflection.begin() + from * old.order, old.order,
                noise_.reflection.begin() + to * noise_.order);
    return true;
  }

  void fit_envelope(std::span<float> bands, std::size_t row) {
    const float strongest = std::ranges::max(bands);
    if (!(strongest > 0)) return;
    for (float& band : bands) band = std::max(band / strongest, kDeepestGap);
    const auto reflection = std::span(noise_.reflection).subspan(row * noise_.order, noise_.order);
    noise_.gain[row] = std::sqrt(strongest * a_.rate / 2) * envelope_.fit(bands, reflection);
  }

  /// Each model counts for the power that it alone would give.
  void blend_coherence(const BandRule& rule, std::size_t frame, std::size_t channel,
                       std::span<const float> a, std::span<const float> b) {
    const double time = noise_.time[frame];
    const auto& edges = noise_.coherence_bands;
    for (std::size_t band = 0; band < edges.size(); ++band) {
      const double centre = band + 1 < edges.size() ? (edges[band] + edges[band + 1]) / 2
                                                    : kTopBandCentre * edges[band];
      const std::size_t n = std::lower_bound(hz_.begin(), hz_.end() - 1, centre) - hz_.begin();
      const double from_a = rule(hz_[n], a[n], 0);
      const double from_b = rule(hz_[n], 0, b[n]);
      const float share = from_b > 0 ? from_b / (from_a + from_b) : 0;
      const auto coherence = [&](const Model& model) {
        return model.noise.empty()
                   ? 0
                   : coherence_at(model, nearest_frame(model.noise, time), channel, centre);
      };
      const dsp::Complex blend = (1 - share) * coherence(a_) + share * coherence(b_);
      const std::size_t at = (frame * (a_.channels - 1) + channel - 1) * edges.size() + band;
      noise_.coherence[at] = std::min(std::abs(blend), 1.0F);
      noise_.coherence_phase[at] = std::arg(blend);
    }
  }

  const Model& a_;
  const Model& b_;
  const NoiseRule& rule_;
  const NoiseReading& reading_;
  Noise& noise_;
  std::span<const double> hz_;
  NoiseSpectrum of_a_, of_b_;
  dsp::WarpedEnvelope envelope_;
};

}  // namespace

Model noise_of(const Rows& model) {
  Model result;
  result.rate = model.rate;
  result.channels = model.channels;
  result.length = model.length;
  result.noise = model.noise;
  return result;
}

Noise blend_noise(const Model& a, const Model& b, const NoiseRule& rule, std::size_t order,
                  const NoiseReading& reading) {
  constexpr std::size_t kLeastOrder = 32;  // a sum or a filter has more detail than its parts
  const Noise& pattern = a.noise.empty() ? b.noise : a.noise;
  if (pattern.empty()) return {};
  Noise noise;
  noise.warp = pattern.warp;
  noise.seed = pattern.seed;
  noise.order = order > 0
                    ? order
                    : std::clamp(std::max(a.noise.order, b.noise.order), kLeastOrder, kBands / 2);
  noise.time = merged_times(a.noise.time, b.noise.time);
  const bool finer = b.noise.coherence_bands.size() > a.noise.coherence_bands.size();
  noise.coherence_bands = (finer ? b : a).noise.coherence_bands;
  noise.gain.resize(noise.size() * a.channels);
  noise.reflection.resize(noise.gain.size() * noise.order);
  noise.coherence.resize(noise.size() * (a.channels - 1) * noise.coherence_bands.size());
  noise.coherence_phase.resize(noise.coherence.size());

  std::vector<double> hz(kBands);
  for (std::size_t n = 0; n < kBands; ++n) {
    hz[n] = dsp::warped_angle(dsp::kPi * (n + 0.5) / kBands, -noise.warp) / dsp::kTau * a.rate;
  }
  dsp::parallel_for((noise.size() + kFramesPerTask - 1) / kFramesPerTask, [&](std::size_t task) {
    Blender blender(a, b, rule, reading, noise, hz);
    const std::size_t first = task * kFramesPerTask;
    for (std::size_t n = first; n < std::min(first + kFramesPerTask, noise.size()); ++n)
      blender.fit(n);
  });
  return noise;
}

}  // namespace partita::edit
