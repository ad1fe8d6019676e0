// The noise layer to integers. It is fitted anew, since it must stand in for all that was dropped.
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/coding/quantisers.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita::coding {
namespace {

// The detail at 16 kb/s in stereo, and the powers of the rate by which it grows.
constexpr double kHopAt16k = 0.018;
constexpr double kHopPower = -0.4;
constexpr double kOrderAt16k = 22;
constexpr double kOrderPower = 0.3;
constexpr double kStepAt16k = 0.16;
constexpr double kStepPower = -0.3;
constexpr double kBandsAt16k = 3;
constexpr double kToleranceDb = 0.5;
constexpr double kCoherenceStepsAt16k = 4;
// The range of the detail. Finer than the preset `fine` would only follow the noise's own chance.
constexpr double kShortestHop = 0.010;  // s
constexpr Bounds kOrders{2, 40}, kBandCounts{1, 8}, kNoisePrecisions{6, 22}, kCoherenceSteps{3, 16};
// Values are rounded toward their prediction by this share of a step.
constexpr double kNoiseDeadZone = 0.12;
// A frame this far under the sound's level is silent.
constexpr double kSilentDb = -90;

Int toward(double value, Int predicted, Bounds bounds) {
  return rounded(value - std::copysign(kNoiseDeadZone, value - predicted), bounds);
}

double detail_at(const Model& model, double bitrate) {
  return bitrate / (16000 * cost_over_stereo(model.channels));
}

Settings fit_settings(const Model& model, double detail) {
  const Noise& own = model.noise;
  Settings settings;
  settings.set(noise::kHop, std::clamp(kHopAt16k * std::pow(detail, kHopPower), kShortestHop,
                                       noise::kHop.maximum));
  settings.set(noise::kOrder, rounded(kOrderAt16k * std::pow(detail, kOrderPower), kOrders));
  settings.set(noise::kCoherenceBands, rounded(kBandsAt16k * std::sqrt(detail), kBandCounts));
  settings.set(noise::kTolerance,
               std::min(kToleranceDb / std::sqrt(detail), noise::kTolerance.maximum));
  if (own.empty()) return settings;
  settings.set(noise::kSeed, static_cast<double>(own.seed % (std::uint64_t{1} << 32)));
  return settings.set(noise::kWarpCorner,
                      own.warp > 0 ? -std::log(own.warp) * model.rate / dsp::kTau : 0);
}

class FrameQuantiser {
 public:
  FrameQuantiser(QuantisedNoise& coded, std::size_t channels)
      : coded_(coded), channels_(channels), predictor_(channels, coded.order) {}

  void add(const Noise& noise, std::size_t i, double time, double silent) {
    NoiseFrame frame;
    frame.tick = rounded(time / kTickSeconds, kSampleBounds);
    const NoiseFrame* last = coded_.frames.empty() ? nullptr : &coded_.frames.back();
    if (last != nullptr && frame.tick <= last->tick) return;
    const double step = noise_step(coded_.precision);
    frame.shapes.resize(channels_ * noise.order);
    for (std::size_t c = 0; c < channels_; ++c) {
      const float gain = noise.gain[i * channels_ + c];
      frame.levels.push_back(gain > silent ? level_index(gain, step) : 0);
      for (std::size_t n = c * noise.order; n < (c + 1) * noise.order && frame.levels[c] != 0;
           ++n) {
        const double ratio = std::atanh(noise.reflection[i * frame.shapes.size() + n]);
        frame.shapes[n] = toward(ratio / step, predictor_.predict(n), kShapeBounds);
        predictor_.update(n, frame.shapes[n]);
      }
    }
    const std::size_t width = noise.coherence.size() / noise.size();
    const Int steps = coded_.coherence_steps;
    for (std::size_t at = i * width; at < (i + 1) * width; ++at) {
      // A stream holds no delay, and within a band a delayed channel is an unrelated one.
      const float coherence = is_delay(noise.coherence_phase[at]) ? 0 : noise.coherence[at];
      const auto point = std::polar<double>(steps * std::asin(coherence) / (dsp::kPi / 2),
                                            noise.coherence_phase[at]);
      for (const double part : {point.real(), point.imag()}) {
        const Int before = last == nullptr ? 0 : last->coherence[frame.coherence.size()];
        frame.coherence.push_back(std::abs(part - before) < 1 ? before
                                                              : rounded(part, {-steps, steps}));
      }
    }
    coded_.frames.push_back(std::move(frame));
  }

 private:
  QuantisedNoise& coded_;
  std::size_t channels_;
  ShapePredictor predictor_;
};

}  // namespace

NoisePart fit_noise(const Model& model, const analysis::Segment& segment, double bitrate) {
  const auto fit = std::get<analysis::NoiseStage>(analysis::noise_estimators().front().run);
  return {fit(segment, fit_settings(model, detail_at(model, bitrate))),
          1.0 * segment.first / model.rate, segment.level};
}

QuantisedNoise quantise_noise(const Model& model, std::span<const NoisePart> parts,
                              const analysis::Segmentation& segments, double bitrate) {
  const double detail = detail_at(model, bitrate);
  const Noise& first = parts.front().noise;
  if (first.empty()) return {};

  QuantisedNoise coded;
  coded.warp = rounded(first.warp * kWarpSteps, {-4091, 4091});
  coded.order = static_cast<Int>(first.order);
  coded.seed = static_cast<Int>(first.seed);
  coded.precision =
      rounded(-4 * std::log2(kStepAt16k * std::pow(detail, kStepPower)), kNoisePrecisions);
  coded.coherence_steps = rounded(kCoherenceStepsAt16k * std::sqrt(detail), kCoherenceSteps);
  for (const float hz : first.coherence_bands) {
    coded.bands.push_back(rounded(hz, {coded.bands.empty() ? 0 : coded.bands.back() + 1, 1 << 20}));
  }
  FrameQuantiser quantiser(coded, model.channels);
  for (std::size_t index = 0; index < parts.size(); ++index) {
    const NoisePart& part = parts[index];
    for (std::size_t i = 0; i < part.noise.size(); ++i) {
      const double time = part.origin + part.noise.time[i];
      if (!segments.owns(index, time)) continue;
      quantiser.add(part.noise, i, time, part.level * dsp::db_to_amplitude(kSilentDb));
    }
  }
  return coded;
}

}  // namespace partita::coding
