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
#include "libmodel/hearing/level.hpp"

namespace partita::onsets {
namespace {

constexpr double kTrainingSeconds = 0.025;  // ten times the predictor's memory
constexpr double kMemorySeconds = 0.0025;   // long enough to tell a new note from held ones
/// Of the power around the onset. The start of a soft note shows only far below the notes it joins.
constexpr double kFloorShare = 5e-9;
/// A change point across which the error grows this much is sharp. Only an earlier one that is as
/// sharp replaces it.
constexpr double kAbrupt = 30;
/// Any other change point is replaced by an earlier one across which the error grows this much.
constexpr double kSwell = 3;
/// A sound has stopped if the next 20 ms have less than the first share of its power, or the 20 ms
/// from 12 ms on less than the second.
constexpr double kStoppedShare = 0.05;
constexpr double kSilentShare = 1e-4;
/// A later change point is the attack only if its first 3 ms have this share of the power of its
/// first 40.
constexpr double kAttackShare = 0.1;

/// Where `error` is best split into a quiet part and a louder one, each of constant variance.
std::int64_t change_point(std::span<const double> error, std::size_t first, std::size_t last) {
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

double mean(std::span<const double> values, std::int64_t first, std::int64_t last) {
  return std::reduce(values.begin() + first, values.begin() + last) / (last - first);
}

/// A sound that swells pulls the split `at` late. This walks back to where the swell began, but no
/// further than `earliest`. `step` is 1 ms.
std::int64_t start_of_swell(std::span<const double> error, std::int64_t at, std::int64_t earliest,
                            std::int64_t step) {
  at = change_point(error.first(at + step), at - 2 * step, at + 1);
  while (at > earliest) {
    const bool sharp = mean(error, at, at + step) > kAbrupt * mean(error, at - 3 * step, at);
    const std::int64_t earlier = change_point(error.first(at), earliest, at);
    if (mean(error, earlier, at) < (sharp ? kAbrupt : kSwell) * mean(error, 0, earlier)) break;
    at = earlier;
  }
  return at;
}

/// The loudest `span` samples before `end`: one more pulse of a low note is then no onset.
double loudest_before(std::span<const double> error, std::int64_t end, std::int64_t span) {
  double loudest = 0;
  for (; end >= span; end -= span / 2) loudest = std::max(loudest, mean(error, end - span, end));
  return loudest;
}

/// Of two strokes that are too close to be two onsets, such as a faint hi-hat and the snare just
/// after it, the much louder one marks the beat. Takes the first one's sample; `step` is 1 ms.
std::int64_t main_stroke(const Audio& audio, std::int64_t at, std::int64_t step) {
  constexpr double kMuchLouder = 10;   // in power
  constexpr double kLouder = 3;        // in power: a swell's second half is 7 times its first
  const std::int64_t span = 5 * step;  // the least that shows a stroke's level
  const Audio strokes = audio.slice(at - 1, 5 * span + 1);
  std::vector<double> power(5 * span, 1e-30), treble = power;
  for (std::size_t c = 0; c < strokes.channels(); ++c) {
    for (std::size_t n = 0; n < power.size(); ++n) {
      power[n] += dsp::square<double>(strokes[c][n + 1]) / strokes.channels();
      treble[n] += dsp::square<double>(strokes[c][n + 1] - strokes[c][n]);
    }
  }
  const std::int64_t later = change_point(power, span, 4 * span);
  const double first = mean(power, 0, later);
  const bool faint = first < kMuchLouder / 2 * hearing::mean_square(audio, at - 4 * span, at);
  const bool swells = mean(power, later / 2, later) > kLouder * mean(power, 0, later / 2);
  // A bass note after a pluck, or a vowel after a consonant, adds no treble.
  const bool struck = mean(power, later, later + span) > kMuchLouder * first &&
                      mean(treble, later, later + span) > kLouder * mean(treble, 0, later);
  return faint && struck && !swells ? at + later : at;
}

std::optional<std::int64_t> locate(const Audio& audio, const OnsetCandidate& candidate) {
  const std::int64_t ms = std::max(1L, std::lround(0.001 * audio.rate()));
  const std::int64_t lead = 25 * ms;  // of the old sound, to tell its usual error
  const std::int64_t tail = 4 * ms;   // of the new one, to tell that the error has grown
  const std::int64_t first = candidate.first - lead;
  const auto power = [&](std::int64_t from, std::int64_t count) {
    return hearing::mean_square(audio, first + from, first + from + count);
  };
  const std::int64_t size = candidate.last + tail - first;
  const double floor = kFloorShare * power(lead, size - lead);
  if (!(floor > 0) || !std::isfinite(floor)) return std::nullopt;
  auto error = prediction_error(audio, first, candidate.first, first + size + 2 * tail, floor,
                                kMemorySeconds);
  for (double& value : error) value += floor;

  const std::int64_t split = change_point(std::span(error).first(size), lead, size - tail);
  const std::int64_t longest_swell = 8 * ms;  // ahead of the detector's candidate
  std::int64_t at = start_of_swell(error, split, lead - longest_swell, ms);
  const double grown =
      std::max(mean(error, split, split + tail), mean(error, split, split + 3 * tail));
  if (grown < candidate.least_contrast * loudest_before(error, at - ms, tail)) {
    return std::nullopt;
  }

  // A codec's pre-echo or a finger's touch is not the attack that follows it.
  const std::int64_t later =
      at + change_point(std::span(error).subspan(at, size - at), 2 * ms, size - at - ms);
  if (mean(error, later, later + ms) > kAbrupt * mean(error, at, later) &&
      power(later, 3 * ms) > kAttackShare * power(later, 40 * ms)) {
    at = later;
  }

  // A sound that is cut off spreads into every band, in the frames ahead of the cut as well.
  const double before = power(at - 20 * ms, 20 * ms);
  const bool stops_here = power(at, 20 * ms) < kStoppedShare * before;
  const bool stops_soon = power(at + 12 * ms, 20 * ms) < kSilentShare * before;
  const bool is_sharp = mean(error, at, at + ms) > kAbrupt * mean(error, 0, at);
  if (stops_here || (stops_soon && !is_sharp) ||
      first + at >= static_cast<std::int64_t>(audio.length()))
    return std::nullopt;
  return main_stroke(audio, std::max<std::int64_t>(first + at, 0), ms);
}

}  // namespace

std::vector<double> prediction_error(const Audio& audio, std::int64_t first, std::int64_t known,
                                     std::int64_t last, double floor, double memory) {
  const std::int64_t order = std::clamp(std::lround(memory * audio.rate()), 16L, 256L);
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
  // Akaike's factor: a predictor does this much better on the samples that it was fitted to.
  const double akaike = (training + order + 1.0) / std::max<double>(training - order + 1, 1);
  for (std::int64_t n = first; n < std::min(known, last); ++n) squares[n - first] *= akaike;
  return squares;
}

OnsetCandidate candidate_near(const Framing& framing, std::int64_t frame, double from, double to,
                              float strength) {
  const std::int64_t centre = framing.centre(frame);
  return {centre + std::llround(from * framing.size), centre + std::llround(to * framing.size),
          strength};
}

std::vector<double> refine(const Audio& audio, std::span<const OnsetCandidate> candidates,
                           double gap) {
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
