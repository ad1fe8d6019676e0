// Rate control. One threshold of audibility selects and quantises every layer but the noise, and
// each trial of it is a whole encoding, so the sizes are real.
#include "libmodel/coding/encoder.hpp"

#include <numeric>

#include <partita/synthesis.hpp>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/coding/quantisers.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/coding/syntax.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::coding {
namespace {

using synthesis::mix_into;

// Thresholds, as powers of two.
constexpr double kFinest = -16;
constexpr double kCoarsest = 30;
constexpr int kMostTrials = 14;
constexpr double kCloseEnough = 0.99;
constexpr double kTrimmable = 1.01;
constexpr double kNoiseShare = 0.6;  // of the bytes, at most
constexpr double kBitsPerAtom = 14;
constexpr double kSegmentSeconds = 4;

/// Each step of quality lowers the threshold by 3 dB.
double threshold_at(double quality) { return 2 - quality; }

/// About what music takes at a quality.
double nominal_bitrate(const EncodeOptions& options, std::size_t channels) {
  return options.bitrate.value_or(5500 * std::pow(channels / 2.0, 0.7) *
                                  std::pow(1.35, options.quality));
}

/// Room in an analysis for more atoms than `bitrate` can pay for, so that the encoder can choose.
double atom_budget(double bitrate, std::size_t channels) {
  return std::min(bitrate / kBitsPerAtom * (3 + 2 * channels) / channels, 2e5);
}

class Encoder {
 public:
  Encoder(Model model, const EncodeOptions& options)
      : model_(std::move(model)),
        options_(options),
        sound_(synthesize(model_)),
        segments_(sound_, kSegmentSeconds),
        weights_(weigh(model_, sound_, segments_)),
        noise_is_in_sound_(!model_.residual),
        noise_bitrate_(model_.noise.empty() ? 0 : nominal_bitrate(options, model_.channels)) {
    model_.residual.reset();
  }

  [[nodiscard]] Quantised at(double log_threshold) const {
    const double threshold = std::exp2(log_threshold);
    Audio remainder;
    Quantised coded = tracks_at(threshold, remainder);
    coded.atoms = quantise_atoms(model_.atoms, weights_.atoms, threshold, coded.unit, remainder);
    if (noise_bitrate_ > 0) {
      if (noise_is_in_sound_) mix_into(remainder, synthesis::noise_renderer(model_));
      coded.noise = quantise_noise(model_, remainder, segments_, noise_bitrate_);
    }
    return coded;
  }

  /// Makes the stream with no partials or atoms fit a share of `bytes`. Returns its size.
  double shrink_to(double bytes) {
    constexpr double kLeastNoiseBitrate = 50;
    for (;;) {
      const double size = pack(at(kCoarsest)).size();
      if (size <= kNoiseShare * bytes || (noise_bitrate_ == 0 && model_.onsets.empty()))
        return size;
      if (noise_bitrate_ < kLeastNoiseBitrate && size <= bytes) return size;
      if (noise_bitrate_ >= kLeastNoiseBitrate) {
        noise_bitrate_ *= std::min(0.6, kNoiseShare * bytes / size);
      } else if (!model_.onsets.empty()) {
        model_.onsets.clear();
      } else {
        noise_bitrate_ = 0;
      }
    }
  }

  /// Partials and transients that do not pay their way at this threshold would leave holes, which
  /// the model's atoms know nothing of. This adds atoms for them, and holds the partials' choice.
  bool cover_holes(double log_threshold) {
    if (model_.atoms.empty() || (model_.partials.empty() && model_.transients.empty()))
      return false;
    Audio remainder;
    track_threshold_ = std::exp2(log_threshold);
    (void)tracks_at(*track_threshold_, remainder);
    mix_into(remainder, synthesis::atom_renderer(model_), -1);
    Settings settings = analysis_settings(options_, model_.channels);
    settings.set(analysis::kNoiseEnabled, 0)
        .set(atoms::kBudget,
             atom_budget(nominal_bitrate(options_, model_.channels), model_.channels));
    const auto find = std::get<analysis::AtomStage>(analysis::atom_estimators().front().run);
    std::vector<Atoms> found(segments_.size());
    dsp::parallel_for(found.size(), [&](std::size_t index) {
      const analysis::Segment segment = segments_.cut(index, 0.3, remainder, model_.onsets);
      found[index] = find(segment, settings);
      for (double& time : found[index].time) time += 1.0 * segment.first / model_.rate;
    });
    for (const Atoms& part : found) model_.atoms.append(part, 0, part.size());
    weights_ = weigh(model_, sound_, segments_);
    return true;
  }

 private:
  /// Every layer before the atoms, and what they leave of the model's waveform.
  Quantised tracks_at(double threshold, Audio& remainder) const {
    Quantised coded;
    coded.rate = model_.rate;
    coded.channels = static_cast<Int>(model_.channels);
    coded.length = static_cast<Int>(model_.length);
    coded.source_format = static_cast<Int>(model_.source_format);
    coded.unit = unit_for(threshold, model_, weights_);
    coded.onsets = quantise_onsets(model_);
    // Far from the held threshold, the partials follow after all, so that any rate can be met.
    const double held =
        std::clamp(track_threshold_.value_or(threshold), threshold / 2, threshold * 2);
    coded.transients = quantise_transients(model_, weights_, held, coded.unit);
    const Partials without_phase = quantise_partials(model_, weights_, held, options_.phase, coded);

    // A partial without its phase sounds like the true one, so nothing should try to cancel it.
    Quantised with_phase = coded;
    std::erase_if(with_phase.partials, [](const QuantisedPartial& p) { return !p.has_phase; });
    Model tracks = restore(with_phase);
    for (std::size_t p = 0; p < without_phase.size(); ++p)
      tracks.partials.push_back(without_phase.at(p));
    remainder = sound_;
    mix_into(remainder, synthesis::transient_renderer(tracks), -1);
    mix_into(remainder, synthesis::partial_renderer(tracks), -1);
    if (noise_is_in_sound_) mix_into(remainder, synthesis::noise_renderer(model_), -1);
    return coded;
  }

  Model model_;
  const EncodeOptions& options_;
  Audio sound_;
  analysis::Segmentation segments_;
  Weights weights_;
  bool noise_is_in_sound_;
  double noise_bitrate_;
  std::optional<double> track_threshold_;
};

struct Trial {
  double threshold = 0, bytes = 0;
};

/// Drops the fewest and faintest atoms that bring `coded` within `bytes`, or else all of them.
void trim_atoms(Quantised& coded, double bytes) {
  const std::vector<QuantisedAtom> all = std::move(coded.atoms);
  // Equal magnitudes are taken in a scattered order, so that no stretch of time loses them all.
  const auto rank = [&](std::size_t i) {
    return std::pair(all[i].phasor.magnitude, static_cast<std::uint32_t>(i * 2654435761U));
  };
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, rank);
  const auto drop = [&](std::size_t count) {
    coded.atoms.clear();
    for (std::size_t i = 0; i < all.size() && count < all.size(); ++i) {
      if (rank(i) >= rank(order[count])) coded.atoms.push_back(all[i]);
    }
  };
  std::size_t too_few = 0;
  std::size_t enough = all.size();
  while (enough - too_few > 1 + all.size() / 1000) {
    const std::size_t count = (too_few + enough) / 2;
    drop(count);
    (pack(coded).size() <= bytes ? enough : too_few) = count;
  }
  drop(enough);
}

/// The largest trial within `bytes`, by secant steps on the logarithm of the size.
Trial search(const Encoder& encoder, double bytes, double enough, Trial coarsest, double guess,
             Quantised* best, const std::function<void()>& tick) {
  constexpr double kUsualSlope = -0.3;
  Trial fits = coarsest;
  Trial kept = coarsest;
  std::optional<Trial> too_large;
  std::optional<Trial> last;
  for (int n = 0; n < kMostTrials; ++n) {
    Quantised coded = encoder.at(guess);
    const Trial trial{guess, static_cast<double>(pack(coded).size())};
    tick();
    if (trial.bytes > bytes) {
      too_large = trial;
      // The size rises in jumps, which may straddle the target.
      if (best != nullptr && (trial.bytes < kTrimmable * bytes || n >= kMostTrials / 2)) {
        trim_atoms(coded, bytes);
        const double trimmed = pack(coded).size();
        if (trimmed <= bytes && trimmed > kept.bytes) {
          kept = {guess, trimmed};
          *best = std::move(coded);
          if (trimmed >= enough * bytes) break;
        }
      }
    } else {
      fits = trial;
      if (trial.bytes >= kept.bytes || guess == kFinest) {
        kept = trial;
        if (best != nullptr) *best = std::move(coded);
      }
      if (trial.bytes >= enough * bytes || guess == kFinest) break;
    }
    const double slope =
        last ? std::log(trial.bytes / last->bytes) / (trial.threshold - last->threshold)
             : kUsualSlope;
    last = trial;
    guess += std::log((1 + enough) / 2 * bytes / trial.bytes) / (slope < -0.02 ? slope : -0.02);
    const double low = too_large ? too_large->threshold : kFinest;
    if (guess >= fits.threshold || (too_large && guess <= low)) guess = (low + fits.threshold) / 2;
    guess = std::max(guess, kFinest);
  }
  return kept;
}

}  // namespace

Quantised quantise(Model model, const EncodeOptions& options) {
  const double seconds = model.seconds();
  const std::size_t channels = model.channels;
  Encoder encoder(std::move(model), options);
  double done = 0;
  const auto tick = [&] {
    done += (1 - done) / 5;
    if (options.progress) options.progress(done);
  };
  Quantised best;
  if (options.bitrate) {
    const double bytes = std::floor(*options.bitrate * seconds / 8) - options.other_bytes;
    const Trial coarsest{kCoarsest, encoder.shrink_to(bytes)};
    best = encoder.at(kCoarsest);
    if (coarsest.bytes < bytes) {
      const double quality =
          std::log(*options.bitrate / nominal_bitrate({.quality = 0}, channels)) / std::log(1.35);
      double guess = std::max(threshold_at(quality), kFinest);
      guess = search(encoder, bytes, 0.85, coarsest, guess, nullptr, tick).threshold;
      if (guess > kFinest) encoder.cover_holes(guess + 0.5);
      search(encoder, bytes, kCloseEnough, coarsest, guess, &best, tick);
    }
  } else {
    encoder.cover_holes(threshold_at(options.quality));
    best = encoder.at(threshold_at(options.quality));
  }
  if (options.progress) options.progress(1);
  return best;
}

Settings analysis_settings(const EncodeOptions& options, std::size_t channels) {
  const double bitrate = nominal_bitrate(options, channels);
  Settings settings;
  const double noise = noise::numbers_per_frame(settings, channels) / settings[noise::kHop];
  settings.set(atoms::kBudget, noise + atom_budget(bitrate, channels));
  settings.set(atoms::kLongest, 0.186).set(atoms::kRefits, 0).set(atoms::kAttackWeight, 0);
  settings.set(analysis::kPartialsEnabled, 0).set(analysis::kTransientsEnabled, 0);
  return settings;
}

}  // namespace partita::coding
