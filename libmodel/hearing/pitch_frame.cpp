#include "libmodel/hearing/pitch_frame.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/oscillator.hpp"
#include "libmodel/hearing/spectral_floor.hpp"

namespace partita::hearing {
namespace {

constexpr double kFewestPeriods = 3.2;  // in a window: the harmonics are then just resolved
constexpr float kFaintest = 1.5F;       // times the floor, in power; noise is full of lower peaks
constexpr float kClearDb = 14;          // over the floor, which noise does not reach
// Looked at together, with no branch. A harmonic seldom has more within its reach.
constexpr std::size_t kPeaksAtOnce = 2;
constexpr float kBeyondHz = 1e9F;

constexpr int kHarmonicsWeighed = 14;  // higher ones lie so close that any peak would match
constexpr float kMissingCost = 0.3F;  // against 1 for a clear harmonic; tells a pitch from its half
constexpr float kBetweenCost = 0.5F;  // of a peak halfway to the next; tells it from its double
constexpr float kClaimedShare = 0.2F;  // notes of a chord share harmonics, but need their own too
constexpr float kWeakWeight = 0.25F;   // a peak under this is partly counted as missing

// How far a peak may lie from a harmonic: strings are inharmonic, and neighbours bias a peak.
constexpr float kSlackShare = 0.015F;
constexpr float kSlackBins = 0.3F;
constexpr float kWidestSlack = 0.2F;  // fundamentals
constexpr float kClaimSlacks = 1.2F;  // a harmonic that is split by an echo is claimed whole

// One of the strongest few peaks is a low harmonic of most pitches. Under a single formant none
// is, so the strongest may be any harmonic.
constexpr std::size_t kSeeds = 4;
constexpr int kHighestSeed = 7;
constexpr std::size_t kMostPitches = 6;
// A pitch under either of these saliences is not worth reporting.
constexpr float kLeastReported = 0.25F;
constexpr float kLeastReportedOfBest = 0.3F;
constexpr float kSamePitch = 0.02F;  // a third of a semitone

/// A peak 20 dB under the loudest keeps over half its weight, so a soft second voice is still
/// heard.
float level_weight(float power) { return std::sqrt(std::sqrt(std::sqrt(power))); }

/// A series has ended after so many are missing in a row. Low notes may lack their first four.
constexpr int most_missing(int harmonic) { return harmonic <= 5 ? 5 : 4; }

}  // namespace

PitchFrame::PitchFrame(double window_seconds, std::size_t bins, double bin_hz, PitchRange range)
    : window_seconds_(window_seconds),
      bin_hz_(bin_hz),
      bins_per_hz_(1 / bin_hz),
      least_slack_hz_(kSlackBins / window_seconds),
      low_hz_(std::max(range.low_hz, kFewestPeriods / window_seconds) * (1 - kSamePitch)),
      high_hz_(range.high_hz * (1 + kSamePitch)),
      first_peak_(std::min<std::size_t>(bins, kTopHz / bin_hz)) {
  unpadded_.resize(std::max<std::size_t>(first_peak_.size() * bin_hz * window_seconds, 1));
  floor_.resize(floor_size(unpadded_.size()) + 1);
  peaks_.reserve(first_peak_.size() / 2 + 2 + kPeaksAtOnce);
  pitches_.reserve(kMostPitches + 1);
}

void PitchFrame::find_peaks(std::span<const float> power, float silence) {
  // Half of these tests fail, at random, so they are made without branches.
  std::vector<std::uint32_t>& bins = first_peak_;
  std::size_t count = 0;
  for (std::size_t k = 1; k + 1 < bins.size(); ++k) {
    bins[count] = k;
    count += static_cast<int>(power[k] > power[k - 1]) & static_cast<int>(power[k] >= power[k + 1]);
  }
  const float per_bin = bin_hz_ * window_seconds_;
  const auto height = [&](std::uint32_t k) {
    return power[k] / (floor_at(floor_, static_cast<float>(k) * per_bin) + silence + 1e-37F);
  };
  std::size_t clear = 0;
  for (std::size_t n = 0; n < count; ++n) {
    bins[clear] = bins[n];
    clear += height(bins[n]) > kFaintest ? 1 : 0;
  }
  peaks_.clear();
  float loudest = 0;
  for (const std::uint32_t k : std::span(bins).first(clear)) {
    const float rise = -std::log(power[k - 1] / power[k] + 1e-9F);
    const float fall = -std::log(power[k + 1] / power[k] + 1e-9F);
    const float offset = std::clamp(0.5F * (rise - fall) / (rise + fall + 1e-6F), -0.5F, 0.5F);
    const float clarity =
        std::min(std::log(height(k)) * (10 * std::numbers::log10e_v<float> / kClearDb), 1.0F);
    peaks_.push_back({(k + offset) * bin_hz_, clarity * level_weight(power[k]), false});
    loudest = std::max(loudest, power[k]);
  }
  const float most = level_weight(loudest);
  for (Peak& peak : peaks_) peak.weight /= most;
}

void PitchFrame::read(std::span<const float> power, float silence) {
  const float padding = 1 / (bin_hz_ * window_seconds_);
  for (int n = 0; n < std::ssize(unpadded_); ++n) {
    unpadded_[n] = power[static_cast<int>(static_cast<float>(n) * padding)];
  }
  spectral_floor(unpadded_, floor_);
  weighed_ = false;
  find_peaks(power, silence);
  std::ranges::fill(first_peak_, 0);
  for (const Peak& peak : peaks_) {
    const auto bin = static_cast<std::size_t>(static_cast<int>(peak.hz * bins_per_hz_));
    ++first_peak_[std::min(bin + 1, first_peak_.size() - 1)];
  }
  std::partial_sum(first_peak_.begin(), first_peak_.end(), first_peak_.begin());
  peaks_.insert(peaks_.end(), kPeaksAtOnce + 1, {kBeyondHz, 0, true});
}

float PitchFrame::slack_hz(float hz, float fundamental) const {
  return std::min(kWidestSlack * fundamental, kSlackShare * hz + least_slack_hz_);
}

std::size_t PitchFrame::first_peak_near(float hz) const {
  const auto bin = static_cast<int>(std::max(hz, 0.0F) * bins_per_hz_);
  return bin < std::ssize(first_peak_) ? first_peak_[bin] : peaks_.size() - kPeaksAtOnce - 1;
}

inline PitchFrame::Match PitchFrame::match(float multiple, float fundamental) const {
  const float hz = multiple * fundamental;
  const float slack = slack_hz(hz, fundamental);
  const float per_slack = 1 / slack;
  const auto closeness = [&](const Peak& peak) {
    return std::max(1 - dsp::square((peak.hz - hz) * per_slack), 0.0F);
  };
  const Peak* next = &peaks_[first_peak_near(hz - slack)];
  const Peak* best = next;
  float weight = 0;
  do {
    for (const Peak* end = next + kPeaksAtOnce; next != end; ++next) {
      const float its = closeness(*next) * next->weight;
      best += (next - best) & -static_cast<std::ptrdiff_t>(its > weight);
      weight = std::max(weight, its);
    }
  } while (next->hz < hz + slack);
  return {weight > 0 ? best : nullptr, closeness(*best), weight};
}

void PitchFrame::weigh(float hz) {
  const float bar =
      std::max(kLeastReported, pitches_.empty() ? 0 : kLeastReportedOfBest * pitches_[0].salience);
  Pitch best{hz, 0};
  float sum = 0;
  int highest = 0;
  float votes = 1;
  for (int h = 1, missing = 0; h <= kHarmonicsWeighed && missing < most_missing(h); ++h) {
    const float share = 1 / std::sqrt(static_cast<float>(h));
    const auto [peak, closeness, weight] = match(h, hz);
    sum -= share * kMissingCost * std::max(1 - weight / kWeakWeight, 0.0F);
    missing = peak == nullptr ? missing + 1 : 0;
    if (peak == nullptr) continue;
    const float own = peak->claimed ? kClaimedShare : 1;
    sum += share * weight * own;
    // Higher harmonics fix the fundamental more finely, and follow a string's inharmonicity.
    const float vote = dsp::square(weight * h) * own;
    votes += vote;
    hz += vote / votes * (peak->hz / h - hz);
    if (sum > best.salience) best = {hz, sum};
    highest = h;
  }
  for (int h = 1; h <= highest && best.salience > bar; ++h) {
    const Match half = match(h - 0.5F, best.hz);
    if (half.peak == nullptr || half.peak->claimed) continue;
    best.salience -= kBetweenCost * half.weight / std::sqrt(static_cast<float>(h));
  }
  if (best.salience > bar) offer(best);
}

void PitchFrame::offer(Pitch pitch) {
  const auto same = std::ranges::find_if(pitches_, [&](const Pitch& other) {
    return std::abs(other.hz - pitch.hz) < kSamePitch * pitch.hz;
  });
  if (same != pitches_.end()) {
    if (same->salience >= pitch.salience) return;
    pitches_.erase(same);
  }
  pitches_.insert(
      std::ranges::upper_bound(pitches_, pitch.salience, std::greater(), &Pitch::salience), pitch);
  if (pitches_.size() > kMostPitches) pitches_.pop_back();
}

std::span<const Pitch> PitchFrame::pitches() {
  if (std::exchange(weighed_, true)) return pitches_;
  pitches_.clear();
  std::array<const Peak*, kSeeds + 1> seeds{};
  std::size_t count = 0;
  for (const Peak& peak : peaks_) {
    if (peak.claimed || peak.hz < low_hz_ || peak.weight < kWeakWeight) continue;
    std::size_t at = count;
    for (; at > 0 && seeds[at - 1]->weight < peak.weight; --at) seeds[at] = seeds[at - 1];
    seeds[at] = &peak;
    count = std::min(count + 1, kSeeds);
  }
  for (const Peak* seed : std::span(seeds).first(count)) {
    for (int h = 1;
         h <= (seed == seeds[0] ? kHarmonicsWeighed : kHighestSeed) && seed->hz >= h * low_hz_;
         ++h) {
      const float hz = seed->hz / h;
      const auto known = [hz](const Pitch& pitch) {
        return std::abs(pitch.hz - hz) < kSlackShare / 3 * hz;
      };
      if (hz <= high_hz_ && std::ranges::none_of(pitches_, known)) weigh(hz);
    }
  }
  return pitches_;
}

void PitchFrame::claim(float hz) {
  weighed_ = false;
  for (int h = 1, missing = 0; missing < most_missing(h); ++h) {
    const Match found = match(h, hz);
    missing = found.peak == nullptr ? missing + 1 : 0;
    if (found.peak == nullptr) continue;
    const float reach = kClaimSlacks * slack_hz(h * hz, hz);
    for (std::size_t p = first_peak_near(h * hz - reach); peaks_[p].hz < h * hz + reach; ++p) {
      peaks_[p].claimed = peaks_[p].claimed || peaks_[p].hz > h * hz - reach;
    }
    hz = std::lerp(hz, found.peak->hz / h, found.closeness / 2);
  }
}

float periodicity(std::span<const float> power, double bin_hz, double window_seconds, double hz) {
  // An offset repeats at every lag, so its two bins are left out.
  power = power.subspan(std::min<std::size_t>(2, power.size()));
  dsp::Chirp comb;
  comb.p1 = bin_hz / hz;
  comb.p0 = 2 * comb.p1;
  comb.amplitude = 1;
  const double repeated = dsp::correlate(power, comb).plain.real();
  const double total = std::reduce(power.begin(), power.end(), 1e-300);
  // The Hann window's autocorrelation at that lag (Boersma, 1993).
  const double x = 1 / (hz * window_seconds);
  const double shared =
      ((1 - x) * (2 + std::cos(dsp::kTau * x)) + 3 * std::sin(dsp::kTau * x) / dsp::kTau) / 3;
  return static_cast<float>(std::clamp(repeated / (total * shared), 0.0, 1.0));
}

}  // namespace partita::hearing
