// The noise stage: the noise fit over a segment, turned into frames of envelopes.
#include <algorithm>

#include "libmodel/analysis/noise/coherence.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/analysis/segment_masking.hpp"
#include "libmodel/model/noise_bands.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::noise {
namespace {

constexpr std::size_t kLongestGap = 32;  // frames; the test of a gap takes time as its square
// In a first sweep the levels go only this part of the way, or each would take on all the error
// that it shares with those after it.
constexpr double kFirstSweepShare = 0.6;

/// The cells of the segment, counted from the masking model's first sample.
LevelGrid grid_of(const analysis::Segment& segment, const Settings& settings, double offset) {
  const double rate = segment.source.rate();
  const double corner = settings[kWarpCorner];
  LevelGrid grid{place_cells(segment, settings[kHop] * rate), settings[kHop] * rate,
                 // A few more than an envelope can follow, so that no coefficient is wasted.
                 static_cast<std::size_t>(4 * settings.integer(kOrder) / 3),
                 corner == 0 ? 0 : std::min(std::exp(-dsp::kTau * corner / rate), dsp::kMostWarp)};
  for (Cell& cell : grid.cells)
    cell = {cell.centre - offset, cell.after - offset, cell.before - offset, cell.brief};
  return grid;
}

class SegmentNoise {
 public:
  /// The masking model's bands must be those of the waveform layers.
  SegmentNoise(const analysis::Segment& segment, const Settings& settings,
               analysis::SegmentMasking& masking)
      : segment_(segment),
        masking_(masking),
        remainder_(masking.aligned(segment.remainder)),
        fit_(masking, remainder_, grid_of(segment, settings, masking.offset())),
        model_{{masking.rate, remainder_.channels(), segment.recording_length}} {
    // The model is on the recording's time axis, so that it renders exactly the noise that the
    // finished model will.
    model_.onsets = segment.onsets;
    for (Onset& onset : model_.onsets)
      onset.time += static_cast<double>(segment.first) / model_.rate;
    Noise& noise = model_.noise;
    noise.warp = fit_.grid.warp;
    noise.order = settings.integer(kOrder);
    noise.seed = static_cast<std::uint64_t>(settings[kSeed]);
    for (const Cell& cell : fit_.grid.cells)
      noise.time.push_back((cell.centre + masking.first) / model_.rate);
    if (model_.channels > 1)
      relate_channels(noise, settings.integer(kCoherenceBands), fit_, remainder_);
    fit_envelopes();
  }

  /// Renders the noise beside the other layers, and moves each band toward the source's loudness.
  void correct() {
    const std::int64_t from = std::max<std::int64_t>(masking_.first, 0);
    const std::size_t to = std::min(masking_.first + remainder_.length(), model_.length);
    Audio noise(model_.rate, model_.channels, to - from);
    synthesis::noise_renderer(model_)(noise, from);
    masking_.set_noise(noise.slice(masking_.first - from, remainder_.length()));
    LevelFit::Correction correction(fit_, hearing::kUsualLambda / 10);
    for (const double share : {kFirstSweepShare, 1.0}) {
      for (std::size_t n = 0; n < fit_.now.size(); ++n) {
        if (fit_.sounds[n / fit_.grid.bands])
          correction.set(n, std::lerp(1.0 * fit_.now[n], correction.cost(n).best(), share));
      }
    }
    fit_envelopes();
  }

  /// The layer on the segment's time axis, without the frames that their neighbours predict.
  [[nodiscard]] Noise thinned(double tolerance_db) const {
    Noise noise;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < model_.noise.size(); ++i) {
      if (is_inner(i) && i - kept < kLongestGap && bridges(kept, i + 1, tolerance_db)) continue;
      noise.append(model_.noise, i, i + 1);
      noise.time.back() = centre_of(i) / model_.rate;
      kept = i;
    }
    return noise;
  }

 private:
  void fit_envelopes() {
    Noise& noise = model_.noise;
    noise.gain.clear();
    noise.reflection.clear();
    const std::size_t bands = fit_.grid.bands;
    EnvelopeFitter fitter(model_.rate, noise.warp, bands);
    for (std::size_t row = 0; row < fit_.sounds.size(); ++row) {
      const float* levels = &fit_.now[row * bands];
      fitter.append(noise, std::vector<double>(levels, levels + (fit_.sounds[row] ? bands : 0)));
    }
  }

  /// A sample of the segment.
  [[nodiscard]] double centre_of(std::size_t i) const {
    return fit_.grid.cells[i].centre + masking_.offset();
  }

  /// Whether both neighbours are the segment's own, with no onset between them.
  [[nodiscard]] bool is_inner(std::size_t i) const {
    const std::vector<Cell>& cells = fit_.grid.cells;
    return i > 0 && i + 1 < cells.size() && cells[i - 1].after == cells[i + 1].after &&
           centre_of(i - 1) >= segment_.begin && centre_of(i + 1) < segment_.end;
  }

  /// Whether interpolation from frame `from` to frame `to` stands for those between.
  [[nodiscard]] bool bridges(std::size_t from, std::size_t to, double tolerance_db) const {
    const std::size_t bands = fit_.grid.bands, width = model_.channels * bands;
    const auto amplitude = [&](std::size_t frame, std::size_t n) {
      return dsp::db_to_amplitude(fit_.now[frame * width + n]);
    };
    const double allowed = dsp::square(dsp::db_to_power(tolerance_db) - 1) * width;
    for (std::size_t i = to - 1; i > from; --i) {
      const double share = (centre_of(i) - centre_of(from)) / (centre_of(to) - centre_of(from));
      const std::size_t frame = masking_.frame_at(centre_of(i) + segment_.first);
      double error = 0;
      for (std::size_t n = 0; n < width && error < allowed; ++n) {
        const double hz = band_centre_hz(model_.rate, n % bands, bands);
        const double guess = std::lerp(amplitude(from, n), amplitude(to, n), share);
        error += dsp::square((dsp::square(guess) - dsp::square(amplitude(i, n))) * model_.channels /
                             masking_.masker(frame, hz));
      }
      if (error >= allowed) return false;
    }
    return true;
  }

  const analysis::Segment& segment_;
  analysis::SegmentMasking& masking_;
  Audio remainder_;  ///< aligned with the masking model
  LevelFit fit_;
  Rows model_;
};

Noise estimate(const analysis::Segment& segment, const Settings& settings) {
  if (segment.end <= segment.begin) return {};
  // There are two cells beyond each end of the own samples.
  const auto reach = static_cast<std::size_t>(3 * settings[kHop] * segment.source.rate());
  analysis::SegmentMasking masking(segment, segment.source, reach, hearing::Terms::kLoudness);
  Audio others = masking.aligned(segment.source);
  others.add(segment.remainder, -masking.offset(), -1);
  masking.set_waveform(others);
  masking.measure_bands();
  SegmentNoise fit(segment, settings, masking);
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
           "warped linear prediction, fitted so that each band is as loud as the source's",
           {kHop, kOrder, kWarpCorner, kCoherenceBands, kPasses, kTolerance, kSeed},
           NoiseStage(estimate)}};
}

}  // namespace partita::analysis
