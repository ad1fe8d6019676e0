#include "libmodel/hearing/pitch_frame.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "libmodel/dsp/math.hpp"
#include "libmodel/hearing/spectral_floor.hpp"

namespace partita::hearing {
namespace {

constexpr double kFewestPeriods = 3.2;  // in a window: Hann's main lobes then just part
constexpr float kFaintest = 1.5F;       // times the floor, in power; noise is full of lower peaks
constexpr float kClearDb = 14;          // over the floor, which noise does not reach
// A peak 20 dB under the loudest keeps over half its weight, so a soft second voice is still heard.
constexpr float kLevelExponent = 0.125F;

constexpr int kHarmonicsWeighed = 14;  // higher ones lie so close that any peak would match
constexpr float kMissingCost = 0.3F;  // against 1 for a clear harmonic; tells a pitch from its half
constexpr float kBetweenCost = 0.5F;  // of a peak halfway to the next; tells it from its double
constexpr float kClaimedShare = 0.2F;  // notes of a chord share harmonics, but need their own too
constexpr float kWeakWeight = 0.25F;   // a peak under this is partly counted as missing

// How far a peak may lie from a harmonic: stiff strings run sharp, and neighbours pull at it.
constexpr float kSlackShare = 0.015F;
constexpr float kSlackBins = 0.3F;
constexpr float kWidestSlack = 0.2F;  // fundamentals
constexpr float kClaimSlacks = 1.2F;  // a harmonic that is split by an echo is claimed whole

// One of the strongest few peaks is a low harmonic of most pitches. Under a single formant none
// is, so the strongest may be any harmonic.
constexpr std::size_t kSeeds = 6;
constexpr int kHighestSeed = 7;
constexpr std::size_t kMostPitches = 6;
// A pitch under either of these saliences is not worth reporting.
constexpr float kHopeless = 0.25F;
constexpr float kHopelessOfBest = 0.3F;
constexpr float kSamePitch = 0.02F;  // a third of a semitone

/// A series has ended after so many are missing in a row. Low notes may lack their first four.
constexpr int most_missing(int harmonic) { return harmonic <= 5 ? 5 : 4; }

}  // namespace

PitchFrame::PitchFrame(double window_seconds, std::size_t bins, double bin_hz, PitchRange range)
    : window_seconds_(window_seconds),
      bin_hz_(bin_hz),
      low_hz_(std::max(range.low_hz, kFewestPeriods / window_seconds) * (1 - kSamePitch)),
      high_hz_(range.high_hz * (1 + kSamePitch)),
      first_peak_(std::min<std::size_t>(bins, kTopHz / bin_hz)) {
  unpadded_.resize(std::max<std::size_t>(first_peak_.size() * bin_hz * window_seconds, 1));
  floor_.resize(floor_size(unpadded_.size()) + 1);
  peaks_.reserve(first_peak_.size() / 2 + 1);
  pitches_.reserve(kMostPitches + 1);
}

void PitchFrame::read(std::span<const float> power, float silence) {
  const float padding = 1 / (bin_hz_ * window_seconds_);
  for (std::size_t n = 0; n < unpadded_.size(); ++n) {
    unpadded_[n] = power[static_cast<std::size_t>(n * padding)];
  }
  spectral_floor(unpadded_, floor_);
  peaks_.clear();
  weighed_ = false;
  float loudest = 0;
  for (std::size_t k = 1; k + 1 < first_peak_.size(); ++k) {
    if (!(power[k] > power[k - 1] && power[k] >= power[k + 1])) continue;
    const float height = power[k] / (floor_at(floor_, k / padding) + silence + 1e-37F);
    if (!(height > kFaintest)) continue;
    const float rise = -std::log(power[k - 1] / power[k] + 1e-9F);
    const float fall = -std::log(power[k + 1] / power[k] + 1e-9F);
    const float offset = std::clamp(0.5F * (rise - fall) / (rise + fall + 1e-6F), -0.5F, 0.5F);
    const float clarity = std::min(10 * std::log10(height) / kClearDb, 1.0F);
    peaks_.push_back({(k + offset) * bin_hz_, power[k], clarity, false});
    loudest = std::max(loudest, power[k]);
  }
  for (Peak& peak : peaks_) peak.weight *= std::pow(peak.power / loudest, kLevelExponent);
  for (std::size_t k = 0, p = 0; k < first_peak_.size(); ++k) {
    while (p < peaks_.size() && peaks_[p].hz < k * bin_hz_) ++p;
    first_peak_[k] = p;
  }
}

float PitchFrame::slack_hz(float hz, float fundamental) const {
  return std::min(kWidestSlack * fundamental, kSlackShare * hz + kSlackBins / window_seconds_);
}

std::span<PitchFrame::Peak> PitchFrame::peaks_near(float hz, float reach) {
  const auto bin = static_cast<std::size_t>(std::max(hz - reach, 0.0F) / bin_hz_);
  if (bin >= first_peak_.size()) return {};
  std::size_t first = first_peak_[bin];
  while (first < peaks_.size() && peaks_[first].hz <= hz - reach) ++first;
  std::size_t last = first;
  while (last < peaks_.size() && peaks_[last].hz < hz + reach) ++last;
  return std::span(peaks_).subspan(first, last - first);
}

PitchFrame::Match PitchFrame::match(float multiple, float fundamental) {
  const float hz = multiple * fundamental;
  const float slack = slack_hz(hz, fundamental);
  Match best;
  for (const Peak& peak : peaks_near(hz, slack)) {
    const float closeness = 1 - dsp::square((peak.hz - hz) / slack);
    if (closeness * peak.weight > best.weight) best = {&peak, closeness, closeness * peak.weight};
  }
  return best;
}

void PitchFrame::weigh(float hz) {
  const float bar =
      std::max(kHopeless, pitches_.empty() ? 0 : kHopelessOfBest * pitches_[0].salience);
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
    // Higher harmonics fix the fundamental more finely, and lead it on along a stiff string.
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
    for (Peak& peak : peaks_near(h * hz, kClaimSlacks * slack_hz(h * hz, hz))) peak.claimed = true;
    hz = std::lerp(hz, found.peak->hz / h, found.closeness / 2);
  }
}

float periodicity(std::span<const float> power, double bin_hz, double window_seconds, double hz) {
  const std::complex<double> turn = std::polar(1.0, dsp::kTau * bin_hz / hz);
  // An offset repeats at every lag, so its two bins are left out.
  std::complex<double> phasor = turn;
  double repeated = 0;
  double total = 1e-300;
  for (const float bin : power.subspan(std::min<std::size_t>(2, power.size()))) {
    phasor *= turn;
    repeated += bin * phasor.real();
    total += bin;
  }
  // What Hann's window shares with itself at that lag (Boersma, 1993).
  const double x = 1 / (hz * window_seconds);
  const double shared =
      ((1 - x) * (2 + std::cos(dsp::kTau * x)) + 3 * std::sin(dsp::kTau * x) / dsp::kTau) / 3;
  return static_cast<float>(std::clamp(repeated / (total * shared), 0.0, 1.0));
}

}  // namespace partita::hearing
