// Fits the noise layer so that all layers together have the source's energy in each band.
#include <algorithm>
#include <optional>

#include "libmodel/analysis/noise/band_meter.hpp"
#include "libmodel/analysis/noise/delays.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::noise {
namespace {

// The noise stays within these multiples of the remainder. Without the upper one, a tone whose
// amplitude is 0.1 % short would be made up with noise only 27 dB below it.
constexpr float kLeastShare = 0.02;
constexpr float kMostFill = 2;
constexpr float kStep =
    0.8;  // of a correction; the rest of the error is the noise's own randomness
constexpr std::size_t kLongestGap = 32;       // frames; the test of a gap takes time as its square
constexpr double kWindowReachSeconds = 0.03;  // the meter's longest window, from its centre
constexpr float kDamping = 0.25;  // how far an error is measured against what was rendered

class NoiseFit {
 public:
  NoiseFit(const analysis::Segment& segment, const Settings& settings)
      : segment_(segment),
        rate_(segment.source.rate()),
        channels_(segment.source.channels()),
        bands_(std::max(32, 2 * settings.integer(kOrder))),
        warp_(settings[kWarpCorner] == 0
                  ? 0
                  : std::min(std::exp(-dsp::kTau * settings[kWarpCorner] / rate_), dsp::kMostWarp)),
        cells_(place_cells(segment, settings[kHop] * rate_)),
        meter_(rate_, settings[kHop] * rate_, warp_, bands_),
        envelope_(warp_),
        others_(segment.source),
        source_(meter_.measure(segment.source, cells_).density),
        remainder_(meter_.measure(segment.remainder, cells_, true)),
        wanted_(source_.size()) {
    others_.add(segment.remainder, 0, -1);
    // The model is on the recording's time axis, so that it renders exactly the noise that the
    // finished model will.
    model_.rate = rate_;
    model_.channels = channels_;
    model_.onsets = segment.onsets;
    for (Onset& onset : model_.onsets) onset.time += static_cast<double>(segment.first) / rate_;
    Noise& noise = model_.noise;
    noise.warp = warp_;
    noise.order = settings.integer(kOrder);
    noise.seed = static_cast<std::uint64_t>(settings[kSeed]);
    for (const Cell& cell : cells_) noise.time.push_back((cell.centre + segment.first) / rate_);
    noise.gain.resize(cells_.size() * channels_);
    noise.reflection.resize(noise.gain.size() * noise.order);
    if (channels_ > 1) relate_channels(settings.integer(kCoherenceBands));

    const auto others = meter_.measure(others_, cells_).density;
    for (std::size_t n = 0; n < wanted_.size(); ++n) {
      want(n, source_[n] - others[n]);
    }
    fit_envelopes();
  }

  /// Renders the noise beside the other layers, and moves each band toward the source's energy.
  void correct() {
    Audio whole = others_;
    const auto from =
        static_cast<std::int64_t>(cells_.front().centre - kWindowReachSeconds * rate_);
    Audio noise(rate_, channels_, cells_.back().centre + kWindowReachSeconds * rate_ - from);
    synthesis::noise_renderer(model_)(noise, segment_.first + from);
    whole.add(noise, from);
    const auto got = meter_.measure(whole, cells_).density;
    for (std::size_t n = 0; n < wanted_.size(); ++n) {
      // A plain difference would cut the noise's random peaks by more than it fills their dips, and
      // lower the level. Damping them in full would raise that of the fresh noise of a stretch.
      const float error =
          (source_[n] - got[n]) / (std::lerp(source_[n], got[n], kDamping) + 1e-30F);
      want(n, wanted_[n] + kStep * source_[n] * error);
    }
    fit_envelopes();
  }

  /// The layer on the segment's time axis, without the frames that their neighbours predict.
  [[nodiscard]] Noise thinned(double tolerance_db) const {
    Noise noise;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (is_inner(i) && i - kept < kLongestGap && bridges(kept, i + 1, tolerance_db)) continue;
      noise.append(model_.noise, i, i + 1);
      noise.time.back() = cells_[i].centre / rate_;
      kept = i;
    }
    return noise;
  }

  [[nodiscard]] bool empty() const { return cells_.empty(); }

 private:
  void want(std::size_t n, float density) {
    const float left = remainder_.density[n];
    // Where the noise is all there is, it needs more room to make up for its own dips.
    const float most = kMostFill * (1 + dsp::square(std::min(left / (source_[n] + 1e-30F), 1.0F)));
    wanted_[n] = std::clamp(density, kLeastShare * left, most * left);
  }

  void fit_envelopes() {
    Noise& noise = model_.noise;
    for (std::size_t row = 0; row < noise.gain.size(); ++row) {
      noise.gain[row] =
          envelope_.fit(std::span(wanted_).subspan(row * bands_, bands_),
                        std::span(noise.reflection).subspan(row * noise.order, noise.order));
    }
  }

  void relate_channels(std::size_t groups) {
    Noise& noise = model_.noise;
    const auto edge = [&](std::size_t group) { return group * bands_ / groups; };
    for (std::size_t g = 0; g < groups; ++g) {
      const double angle = dsp::warped_angle(dsp::kPi * edge(g) / bands_, -warp_);
      noise.coherence_bands.push_back(angle / dsp::kTau * rate_);
    }
    const auto coherence = [&](const BandLevels& levels, std::size_t i, std::size_t c,
                               std::size_t g) {
      const float* later = &levels.density[(i * channels_ + c) * bands_];
      const float* earlier = later - bands_;
      const dsp::Complex* cross = &levels.cross[(i * (channels_ - 1) + c - 1) * bands_];
      std::complex<double> sum = 0;
      double most = 1e-30;
      for (std::size_t b = edge(g); b < edge(g + 1); ++b) {
        sum += cross[b];
        most += std::sqrt(1.0 * later[b] * earlier[b]);
      }
      return sum / most;
    };
    const std::vector<dsp::Sample> lags = channel_lags(segment_.remainder);
    const std::optional<BandLevels> aligned = measure_aligned(lags);
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      for (std::size_t c = 1; c < channels_; ++c) {
        for (std::size_t g = 0; g < groups; ++g) {
          const std::complex<double> plain = coherence(remainder_, i, c, g);
          const std::complex<double> late = aligned ? coherence(*aligned, i, c, g) : 0;
          const auto delay = static_cast<float>(
              -dsp::kTau * coherence_centre(noise.coherence_bands, g) * lags[c - 1] / rate_);
          const bool delayed =
              is_delay(delay) && std::abs(late) > std::abs(plain) && late.real() > 0;
          noise.coherence.push_back(std::min(delayed ? late.real() : std::abs(plain), 1.0));
          noise.coherence_phase.push_back(delayed ? delay : std::arg(plain));
        }
      }
    }
  }

  /// The remainder with each channel moved back by its lag; nothing if none has one.
  std::optional<BandLevels> measure_aligned(std::span<const dsp::Sample> lags) {
    if (std::ranges::all_of(lags, [](dsp::Sample lag) { return lag == 0; })) return std::nullopt;
    Audio aligned = segment_.remainder;
    dsp::Sample lag = 0;
    for (std::size_t c = 1; c < channels_; ++c) {
      lag += lags[c - 1];
      const auto samples = aligned[c];
      const dsp::Sample count = std::ssize(samples);
      std::rotate(samples.begin(), samples.begin() + (lag % count + count) % count, samples.end());
    }
    return meter_.measure(aligned, cells_, true);
  }

  /// Whether both neighbours are the segment's own, with no onset between them.
  [[nodiscard]] bool is_inner(std::size_t i) const {
    return i > 0 && i + 1 < cells_.size() && cells_[i - 1].after == cells_[i + 1].after &&
           cells_[i - 1].centre >= segment_.begin && cells_[i + 1].centre < segment_.end;
  }

  /// Whether interpolation from frame `from` to frame `to` stands for those between.
  [[nodiscard]] bool bridges(std::size_t from, std::size_t to, double tolerance_db) const {
    const std::size_t width = channels_ * bands_;
    const auto quiet = static_cast<float>(
        dsp::square(segment_.level) * dsp::db_to_power(hearing::kSilenceDb) + 1e-30);
    const double allowed = dsp::square(dsp::db_to_power(tolerance_db) - 1) * width;
    for (std::size_t i = to - 1; i > from; --i) {
      const auto share = static_cast<float>((cells_[i].centre - cells_[from].centre) /
                                            (cells_[to].centre - cells_[from].centre));
      float error = 0;
      for (std::size_t n = 0; n < width; ++n) {
        const float guess = dsp::square((1 - share) * std::sqrt(wanted_[from * width + n]) +
                                        share * std::sqrt(wanted_[to * width + n]));
        error += dsp::square((guess - wanted_[i * width + n]) / (source_[i * width + n] + quiet));
      }
      if (error >= allowed) return false;
    }
    return true;
  }

  const analysis::Segment& segment_;
  int rate_;
  std::size_t channels_, bands_;
  double warp_;
  std::vector<Cell> cells_;
  BandMeter meter_;
  dsp::WarpedEnvelope envelope_;
  Audio others_;
  std::vector<float> source_;
  BandLevels remainder_;
  std::vector<float> wanted_;
  Rows model_;
};

Noise estimate(const analysis::Segment& segment, const Settings& settings) {
  NoiseFit fit(segment, settings);
  if (fit.empty()) return {};
  for (int pass = 0; pass < settings.integer(kPasses); ++pass) fit.correct();
  Noise noise = fit.thinned(settings[kTolerance]);
  analysis::round_values(noise, settings.integer(analysis::kRoundingBits));
  return noise;
}

}  // namespace
}  // namespace partita::noise

namespace partita::analysis {

std::vector<Estimator> noise_estimators() {
  using namespace noise;
  return {{"warped",
           "warped linear prediction, fitted to what the other layers lack in each band",
           {kHop, kOrder, kWarpCorner, kCoherenceBands, kPasses, kTolerance, kSeed},
           NoiseStage(estimate)}};
}

}  // namespace partita::analysis
