// Rate control. One threshold of audibility selects and quantises every layer but the noise, and
// each trial of it is a whole encoding, so the sizes are real.
#include "libmodel/coding/encoder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include <partita/error.hpp>
#include <partita/limits.hpp>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/coding/model_quantiser.hpp"
#include "libmodel/coding/syntax.hpp"
#include "libmodel/model/numbers.hpp"

namespace partita::coding {
namespace {

// Thresholds, as powers of two. At one end every part is kept, and at the other none.
constexpr double kFinest = -16;
constexpr double kCoarsest = 30;
constexpr int kMostTrials = 14;  // bounds the time; each is a whole encoding
// Shares of the bytes allowed: enough to fix the partials by, enough to stop at, and near enough
// above to be reached by dropping atoms.
constexpr double kRoughlyEnough = 0.85, kCloseEnough = 0.99, kTrimmable = 1.01;
constexpr double kBitsPerAtom = 14;       // fewer than one takes, so the encoder has some to refuse
constexpr double kMostAtomNumbers = 2e5;  // for each channel-second; bounds the analysis' time
constexpr double kLongestAtomSeconds = 0.186;   // long atoms stand in for the partials
constexpr double kLowestQualityBitrate = 5500;  // b/s, what stereo music takes at quality 0
constexpr double kRatePerQuality = 1.35;        // the factor for each step
// How the logarithm of the size follows the threshold: the first guess, and the flattest believed.
constexpr double kUsualSlope = -0.3, kFlattestSlope = -0.02;
constexpr double kCoverMargin = 0.5;  // of the threshold: the covering atoms will need bits too

void check(const EncodeOptions& options) {
  const double bitrate = options.bitrate.value_or(kLeastBitrate);
  if (!(bitrate >= kLeastBitrate && bitrate <= kMostBitrate)) {
    throw UsageError(fmt::format("the bitrate must be from {} to {} bits a second, not {}",
                                 kLeastBitrate, kMostBitrate, bitrate));
  }
  if (!(options.quality >= 0 && options.quality <= kMostQuality)) {
    throw UsageError(
        fmt::format("the quality must be from 0 to {}, not {}", kMostQuality, options.quality));
  }
}

/// Each step of quality lowers the threshold by 3 dB.
double threshold_at(double quality) { return 2 - quality; }

/// About what music takes at a quality.
double nominal_bitrate(const EncodeOptions& options, std::size_t channels) {
  return options.bitrate.value_or(kLowestQualityBitrate * cost_over_stereo(channels) *
                                  std::pow(kRatePerQuality, options.quality));
}

/// Room in an analysis for more atoms than `bitrate` can pay for, so that the encoder can choose.
double atom_budget(double bitrate, std::size_t channels) {
  return std::min(bitrate / kBitsPerAtom * numbers::atom(channels) / channels, kMostAtomNumbers);
}

/// For the atoms that cover what dropped partials leave.
Settings cover_settings(const EncodeOptions& options, std::size_t channels) {
  Settings settings = analysis_settings(options, channels);
  return settings.set(analysis::kNoiseEnabled, 0)
      .set(atoms::kBudget, atom_budget(nominal_bitrate(options, channels), channels));
}

struct Trial {
  double threshold = 0, bytes = 0;
};

/// Drops the fewest and faintest atoms that bring a stream within `bytes`, or else all of them.
std::string trim_atoms(std::string_view packed, double bytes) {
  Quantised rest = unpack(packed);
  const std::vector<QuantisedAtom> all = std::exchange(rest.atoms, {});
  // Equal magnitudes are taken in a scattered order, so that no stretch of time loses them all.
  const auto rank = [&](std::size_t i) {
    return std::pair(all[i].phasor.magnitude, static_cast<std::uint32_t>(i * 2654435761U));
  };
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, rank);
  const auto without = [&](std::size_t count) {
    Quantised coded = rest;
    coded.atoms.reserve(all.size() - count);
    for (std::size_t i = 0; i < all.size() && count < all.size(); ++i) {
      if (rank(i) >= rank(order[count])) coded.atoms.push_back(all[i]);
    }
    return pack(std::move(coded));
  };
  std::size_t too_few = 0;
  std::size_t enough = all.size();
  while (enough - too_few > 1 + all.size() / 1000) {
    const std::size_t count = (too_few + enough) / 2;
    (without(count).size() <= bytes ? enough : too_few) = count;
  }
  return without(enough);
}

/// The largest trial within `bytes`, by secant steps on the logarithm of the size. Its packed
/// stream goes to `best`, if that is given.
Trial search(const ModelQuantiser& quantiser, double bytes, double enough, Trial coarsest,
             double guess, std::string* best, const std::function<void()>& tick) {
  Trial fits = coarsest;
  Trial kept = coarsest;
  std::optional<Trial> too_large;
  std::optional<Trial> last;
  for (int n = 0; n < kMostTrials; ++n) {
    std::string packed = pack(quantiser.at(guess));
    const Trial trial{guess, static_cast<double>(packed.size())};
    tick();
    if (trial.bytes <= bytes) {
      fits = trial;
    } else {
      too_large = trial;
      // The size rises in jumps, which may straddle the target.
      if (best != nullptr && (trial.bytes < kTrimmable * bytes || n >= kMostTrials / 2)) {
        packed = trim_atoms(packed, bytes);
      }
    }
    if (const double size = packed.size(); size <= bytes) {
      if (size >= kept.bytes || guess == kFinest) {
        kept = {guess, size};
        if (best != nullptr) *best = std::move(packed);
      }
      if (size >= enough * bytes || guess == kFinest) break;
    }
    const double slope =
        last ? std::log(trial.bytes / last->bytes) / (trial.threshold - last->threshold)
             : kUsualSlope;
    last = trial;
    guess += std::log((1 + enough) / 2 * bytes / trial.bytes) /
             (slope < kFlattestSlope ? slope : kFlattestSlope);
    const double low = too_large ? too_large->threshold : kFinest;
    if (guess >= fits.threshold || (too_large && guess <= low)) guess = (low + fits.threshold) / 2;
    guess = std::max(guess, kFinest);
  }
  return kept;
}

}  // namespace

Quantised quantise(Model model, const EncodeOptions& options, std::size_t container_bytes) {
  check(options);
  validate(model);
  const double seconds = model.seconds();
  const std::size_t channels = model.channels;
  ModelQuantiser quantiser(std::move(model), options.phase, nominal_bitrate(options, channels));
  double done = 0;
  const auto tick = [&] {
    done += (1 - done) / 5;
    if (options.progress) options.progress(done);
  };
  Quantised best;
  if (options.bitrate) {
    const double bytes = std::floor(*options.bitrate * seconds / 8) - container_bytes;
    const Trial coarsest{kCoarsest, quantiser.shrink_to(bytes, kCoarsest)};
    std::string packed;
    if (coarsest.bytes < bytes) {
      const double quality =
          std::log(*options.bitrate / nominal_bitrate({.quality = 0}, channels)) /
          std::log(kRatePerQuality);
      double guess = std::max(threshold_at(quality), kFinest);
      guess = search(quantiser, bytes, kRoughlyEnough, coarsest, guess, nullptr, tick).threshold;
      if (guess > kFinest)
        quantiser.cover_holes(guess + kCoverMargin, cover_settings(options, channels));
      search(quantiser, bytes, kCloseEnough, coarsest, guess, &packed, tick);
    }
    best = packed.empty() ? quantiser.at(kCoarsest) : unpack(packed);
  } else {
    quantiser.cover_holes(threshold_at(options.quality), cover_settings(options, channels));
    best = quantiser.at(threshold_at(options.quality));
  }
  if (options.progress) options.progress(1);
  return best;
}

std::string encode(Model model, const EncodeOptions& options, std::size_t container_bytes) {
  return pack(quantise(std::move(model), options, container_bytes));
}

Settings analysis_settings(const EncodeOptions& options, std::size_t channels) {
  check(options);
  limits::check_sound(limits::kMinRate, channels, 0);
  const double bitrate = nominal_bitrate(options, channels);
  Settings settings;
  const double noise = noise::numbers_per_frame(settings, channels) / settings[noise::kHop];
  settings.set(atoms::kBudget, noise + atom_budget(bitrate, channels));
  settings.set(atoms::kLongest, kLongestAtomSeconds)
      .set(atoms::kRefits, 0)
      .set(atoms::kAttackWeight, 0);
  settings.set(analysis::kPartialsEnabled, 0).set(analysis::kTransientsEnabled, 0);
  return settings;
}

}  // namespace partita::coding
