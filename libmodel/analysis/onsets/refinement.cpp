#include "libmodel/analysis/onsets/refinement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <random>
#include <set>

#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/dsp/linear_prediction.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::onsets {
namespace {

constexpr double kTrainingSeconds = 0.025;
constexpr double kOrderPerHz = 24.0 / 44100;
/// Of the power around the onset. What is quieter, such as a codec's pre-echo, is not its start.
constexpr double kFloorShare = 1e-6;

/// Where `error` is best split into a quiet part and a louder one, each of constant variance.
std::size_t change_point(std::span<const double> error, std::size_t first, std::size_t last) {
  std::vector<double> sums(error.size() + 1);
  std::partial_sum(error.begin(), error.end(), sums.begin() + 1);
  std::size_t best = first;
  double least = HUGE_VAL;
  for (std::size_t n = std::max<std::size_t>(first, 1); n < std::min(last, error.size()); ++n) {
    const auto later = static_cast<double>(error.size() - n);
    const double before = sums[n] / n;
    const double after = (sums.back() - sums[n]) / later;
    if (after <= before) continue;
    const double cost = n * std::log(before) + later * std::log(after);
    if (cost < least) {
      least = cost;
      best = n;
    }
  }
  return best;
}

double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / values.size();
}

std::optional<std::int64_t> locate(const Audio& audio, const Candidate& candidate) {
  const auto samples = [&](double seconds) {
    return std::max(1L, std::lround(seconds * audio.rate()));
  };
  const std::int64_t lead = samples(0.012);
  const std::int64_t tail = samples(0.004);
  const std::int64_t first = candidate.first - lead;
  const std::int64_t last = candidate.last + tail;
  const double floor = kFloorShare * mean_square(audio, candidate.first, last);
  if (!(floor > 0) || !std::isfinite(floor)) return std::nullopt;
  auto error = surprise(audio, first, candidate.first, last, floor);
  for (double& value : error) value += floor;

  std::size_t at = change_point(error, lead, error.size() - tail);
  // An attack that swells pulls the split late, so look again without its loudest part.
  at = change_point(std::span(error).first(at + samples(0.001)),
                    std::max<std::int64_t>(lead, at - samples(0.002)), at + 1);

  const double contrast =
      mean(std::span(error).subspan(at, tail)) / mean(std::span(error).first(at));
  if (contrast < candidate.least_contrast) return std::nullopt;
  const std::int64_t onset = first + at;
  const std::int64_t span = samples(0.02);
  const bool only_stops =
      mean_square(audio, onset, onset + span) < 0.05 * mean_square(audio, onset - span, onset);
  if (only_stops || onset >= static_cast<std::int64_t>(audio.length())) return std::nullopt;
  return std::max<std::int64_t>(onset, 0);
}

}  // namespace

std::vector<double> surprise(const Audio& audio, std::int64_t first, std::int64_t known,
                             std::int64_t last, double floor) {
  const std::int64_t order = std::clamp(std::lround(kOrderPerHz * audio.rate()), 16L, 128L);
  const std::int64_t training = std::lround(kTrainingSeconds * audio.rate());
  const Audio past = audio.slice(known - training, training);
  const Audio part = audio.slice(first - order, last - first + order);
  std::vector<double> squares(last - first);
  std::vector<float> noisy(training);
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    // Without the noise, the predictor would amplify whatever lies in an empty band.
    std::minstd_rand random;
    const double scale = std::sqrt(12 * floor) / std::minstd_rand::max();
    for (std::int64_t n = 0; n < training; ++n) {
      noisy[n] = past[c][n] + scale * (random() - 0.5 * std::minstd_rand::max());
    }
    const auto predictor = dsp::burg(noisy, order);
    std::vector<float> error(part[c].begin() + order, part[c].end());
    for (std::size_t i = 0; i < predictor.size(); ++i) {
      dsp::add_scaled(error, part[c].subspan(order - 1 - i, error.size()), -predictor[i]);
    }
    for (std::size_t n = 0; n < error.size(); ++n) {
      squares[n] += dsp::square<double>(error[n]) / audio.channels();
    }
  }
  return squares;
}

std::vector<double> refine(const Audio& audio, std::span<const Candidate> candidates, double gap) {
  std::vector<std::optional<std::int64_t>> found(candidates.size());
  dsp::parallel_for(found.size(), [&](std::size_t i) { found[i] = locate(audio, candidates[i]); });

  std::vector<std::size_t> order(found.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return candidates[a].strength > candidates[b].strength;
  });
  std::set<double> times;
  for (const std::size_t i : order) {
    const auto sample = found[i];
    if (!sample) continue;
    const double time = static_cast<double>(*sample) / audio.rate();
    const auto next = times.upper_bound(time - gap);
    if (next == times.end() || *next >= time + gap) times.insert(time);
  }
  return {times.begin(), times.end()};
}

}  // namespace partita::onsets
