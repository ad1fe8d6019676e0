#include <algorithm>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

constexpr double kCombStepSeconds = 0.005;     // a glide moves the period little in this time
constexpr double kShortestSpanSeconds = 0.02;  // over which roughness is heard
constexpr double kLagSlack = 0.04;             // of the period: more than the tracker errs by
// The tracker's long frames find a glide far less periodic than two periods of it are.
constexpr float kLeastVoiced = 0.4, kLeastRepeat = 0.85;
// The loss of correlation. A slight one is not heard, and the comb would dull the sharp partials of
// a string.
constexpr SoftThreshold kRoughness{3e-4F, 4e-3F};
constexpr double kLongestRatio = 3;  // a voice that is slowed further is smooth already
constexpr int kCombPasses = 2;       // the second finds the period anew
// The comb takes out only a part of the roughness, and the band gains bring some of it back.
constexpr float kCombStrength = 2;
constexpr float kDeepestComb = 0.5;  // silences what lies midway between two harmonics

struct Repeat {
  float correlation = 0;  // 1 for an exact repeat
  double lag = 0;         // samples
};

/// How well the sound around `centre` repeats, at the best lag near `period`.
Repeat best_repeat(const Audio& audio, Sample centre, double period) {
  const Sample span = std::max<Sample>(2 * period, to_samples(kShortestSpanSeconds, audio.rate()));
  const Sample first = centre - (span + std::lround(period)) / 2;
  const auto shortest = static_cast<Sample>((1 - kLagSlack) * period) - 1;
  const auto longest = static_cast<Sample>((1 + kLagSlack) * period) + 2;
  if (first < 0 || first + span + longest > static_cast<Sample>(audio.length())) return {};
  std::vector<float> correlation;
  for (Sample lag = shortest; lag <= longest; ++lag) {
    dsp::Products sums{0, 1e-30F};
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      const auto [cross, squares] =
          dsp::products(audio[c].subspan(first, span), audio[c].subspan(first + lag, span));
      sums = {sums.cross + cross, sums.squares + squares};
    }
    correlation.push_back(2 * sums.cross / sums.squares);
  }
  const auto best = std::max_element(correlation.begin() + 1, correlation.end() - 1);
  const float rise = best[0] - best[-1];
  const float fall = best[0] - best[1];
  if (rise <= 0 || fall < 0) return {};
  const float offset = 0.5F * (rise - fall) / (rise + fall);
  return {std::min(best[0] + 0.25F * (rise - fall) * offset, 1.0F),
          shortest + (best - correlation.begin()) + offset};
}

void comb(const StretchPlan& plan, Chunk& chunk) {
  static const dsp::Interpolator interpolator;
  const Sample step = plan.samples(kCombStepSeconds);
  const std::vector<float> window = dsp::hann(2 * step);
  const Grid grid(chunk, 0, step);
  const Audio rough = chunk.audio;
  for (std::size_t n = 0; n < grid.count; ++n) {
    const Sample source = plan.timeline.source_at(grid[n]);
    const Voicing voicing = plan.voicing.at(source);
    const double ratio = plan.timeline.ratio_near(grid[n], 8 * step);
    if (ratio == 1 || voicing.periodicity < kLeastVoiced || ratio >= kLongestRatio) continue;
    const Source::Piece piece = plan.source.around(source);
    const Repeat wanted = best_repeat(piece.audio, source - piece.first, rough.rate() / voicing.hz);
    if (wanted.correlation < kLeastRepeat) continue;
    const Sample centre = grid[n] - chunk.first;
    const Repeat found = best_repeat(rough, centre, wanted.lag);
    const double reach = step + found.lag + dsp::Interpolator::kReach + 1;
    if (found.lag == 0 ||
        found.correlation + static_cast<float>(kRoughness.from) >= wanted.correlation ||
        centre < reach || centre + reach > rough.length())
      continue;
    // The comb would copy an attack to a period before it.
    const auto attacks = plan.attacks_from(grid[n]);
    if (!attacks.empty() && attacks.front().target < grid[n] + reach) continue;
    const float depth =
        kRoughness(wanted.correlation - found.correlation) *
        std::min<float>(
            kCombStrength * (1 - std::sqrt((1 - wanted.correlation) / (1 - found.correlation))),
            kDeepestComb);
    for (std::size_t c = 0; c < rough.channels(); ++c) {
      for (Sample at = centre - step; at < centre + step; ++at) {
        const float beside =
            interpolator.at(rough[c], at - found.lag) + interpolator.at(rough[c], at + found.lag);
        chunk.audio[c][at] += depth * window[at - centre + step] * (beside / 2 - rough[c][at]);
      }
    }
  }
}

}  // namespace

void smooth_voice(const StretchPlan& plan, Chunk& chunk) {
  for (int pass = 0; pass < kCombPasses; ++pass) comb(plan, chunk);
}

}  // namespace partita::vocoder::heap
