#include "libmodel/analysis/partials/voices.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kVoiceGrid = 0.01;   // s: a vibrato's chords then stay within 1.5 % of its depth
constexpr double kSameCents = 0.3;    // a point that its neighbours predict this well is left out
constexpr double kWidestRatio = 1.2;  // to the note's contour: beyond it, a fading line has strayed

constexpr double kDissent = 0.003;  // 5 cents from the others halves a harmonic's vote

// Each harmonic that stands this clear halves the doubt that there is a note.
constexpr double kClearHeightDb = 16;
constexpr double kLeastConfidence = 0.35;
// With less than two clear harmonics, a note must also be this share of the sound. A cymbal rings
// in many faint tones, and none is a note.
constexpr double kSureConfidence = 0.75;
constexpr double kLoneShare = 0.03;

// A tail begins about where its note ended, at the same pitch, and never gets as loud as the note
// was in its last moments.
constexpr double kTailGap = 0.15;  // s
constexpr double kTailInterval = 0.025;
constexpr double kTailMemory = 0.2;  // s
constexpr double kTailShare = 0.5;

/// The frequency at `share` of the way from a knot to the next.
double frequency_in(const Knots& line, std::size_t knot, double share) {
  const double from = line.frequency[knot];
  const double to = line.frequency[knot + 1];
  const double mean =
      phase_advance(line, knot) / dsp::kTau / (line.time[knot + 1] - line.time[knot]);
  return std::lerp(from, to, share) + 6 * share * (1 - share) * (mean - (from + to) / 2);
}

/// What the harmonics of a note say at one time.
struct Tally {
  double time = 0;
  std::vector<dsp::Weighted> votes;  // for the fundamental
  double hz = 0;
  double power = 0, doubt = 1;
};

void add_votes(std::span<Tally> tallies, const Line& line, double stiffness) {
  const double h = line.harmonic;
  const double multiple = h * std::sqrt((1 + stiffness * h * h) / (1 + stiffness));
  const double doubt = 1 - 0.5 * std::clamp(line.height_db / kClearHeightDb, 0.0, 1.0);
  std::size_t k = 0;
  auto tally = std::ranges::lower_bound(tallies, line.time.front(), {}, &Tally::time);
  for (; tally != tallies.end() && tally->time <= line.time.back(); ++tally) {
    while (k + 2 < line.size() && line.time[k + 1] < tally->time) ++k;
    const double share = (tally->time - line.time[k]) / (line.time[k + 1] - line.time[k]);
    const double power = std::lerp(knot_power(line, k), knot_power(line, k + 1), share);
    // The same error in hertz means less for the fundamental on a higher harmonic.
    const double weight = (std::sqrt(power) + 1e-30) * h;
    tally->votes.push_back({frequency_in(line, k, share) / multiple, weight});
    tally->power += power;
    tally->doubt *= doubt;
  }
}

/// A line that two notes share beats, and must not pull at either's pitch.
double consensus(const std::vector<dsp::Weighted>& votes) {
  const double median = dsp::scatter_of(votes).median;
  double sum = 0;
  double total = 0;
  for (const auto [hz, weight] : votes) {
    const double trust = weight / (1 + dsp::square((hz - median) / (kDissent * median + 1e-9)));
    sum += trust * hz;
    total += trust;
  }
  return sum / total;
}

Voice thinned(std::span<const Tally> tallies) {
  Voice voice;
  const double allowed = std::exp2(kSameCents / 1200) - 1;
  for (std::size_t from = 0; from < tallies.size();) {
    const Tally& start = tallies[from];
    voice.time.push_back(start.time);
    voice.fundamental.push_back(static_cast<float>(start.hz));
    // The slopes of the chords that pass close to every point so far.
    double low = -HUGE_VAL;
    double high = HUGE_VAL;
    std::size_t to = from + 1;
    for (; to + 1 < tallies.size(); ++to) {
      const double seconds = tallies[to].time - start.time;
      low = std::max(low, (tallies[to].hz * (1 - allowed) - start.hz) / seconds);
      high = std::min(high, (tallies[to].hz * (1 + allowed) - start.hz) / seconds);
      const double slope = (tallies[to + 1].hz - start.hz) / (tallies[to + 1].time - start.time);
      if (slope < low || slope > high) break;
    }
    from = to;
  }
  return voice;
}

double middle_hz(const Voice& note) {
  std::vector<float> hz = note.fundamental;
  std::ranges::nth_element(hz, hz.begin() + std::ssize(hz) / 2);
  return hz[hz.size() / 2];
}

double highest_power(std::span<Line* const> lines, double start, double end) {
  double power = 0;
  for (const Line* line : lines)
    power = std::max(power, partials::highest_power(*line, start, end));
  return power;
}

/// When a contour goes on to the next note, the hall holds the last one, which is then heard as a
/// contour of its own. Gives the lines of each such tail to its note.
void join_tails(std::vector<Voice>& notes, std::vector<std::vector<Line*>>& members) {
  std::vector<std::size_t> order(notes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&notes](std::size_t n) { return notes[n].time.front(); });
  for (auto tail = order.begin(); tail != order.end(); ++tail) {
    const Voice& later = notes[*tail];
    const double start = later.time.front();
    const auto leads_into = [&](std::size_t n) {
      return notes[n].time.back() > start - kTailGap &&
             std::abs(middle_hz(notes[n]) / middle_hz(later) - 1) < kTailInterval &&
             highest_power(members[*tail], start, later.time.back()) <
                 kTailShare * highest_power(members[n], start - kTailMemory, start);
    };
    const auto head = std::find_if(order.begin(), tail, leads_into);
    if (head == tail) continue;
    Voice& note = notes[*head];
    for (std::size_t n = 0; n < later.time.size(); ++n) {
      if (later.time[n] <= note.time.back()) continue;
      note.time.push_back(later.time[n]);
      note.fundamental.push_back(later.fundamental[n]);
    }
    std::ranges::move(std::exchange(members[*tail], {}), std::back_inserter(members[*head]));
  }
}

std::optional<Voice> voice_of(const Voice& note, std::span<Line* const> lines,
                              const Backdrop& backdrop) {
  double start = HUGE_VAL;
  double end = -HUGE_VAL;
  for (const Line* line : lines) {
    start = std::min(start, line->time.front());
    end = std::max(end, line->time.back());
  }
  if (!(end > start)) return std::nullopt;
  std::vector<Tally> tallies(static_cast<std::size_t>(std::ceil((end - start) / kVoiceGrid)) + 1);
  for (std::size_t n = 0; n < tallies.size(); ++n) {
    tallies[n].time = std::lerp(start, end, static_cast<double>(n) / (tallies.size() - 1));
  }
  for (const Line* line : lines) add_votes(tallies, *line, note.stiffness);
  double sure = 0;
  double own = 1e-300;
  double all = 0;
  for (Tally& tally : tallies) {
    const double expected = fundamental_at(note, tally.time);
    tally.hz = !tally.votes.empty() ? std::clamp(consensus(tally.votes), expected / kWidestRatio,
                                                 expected * kWidestRatio)
                                    : expected;
    sure += tally.power * (1 - tally.doubt);
    own += tally.power;
    all += backdrop.total(tally.time);
  }
  const double confidence = sure / own;
  if (confidence < (own < kLoneShare * all ? kSureConfidence : kLeastConfidence))
    return std::nullopt;
  Voice voice = thinned(tallies);
  voice.confidence = static_cast<float>(confidence);
  voice.stiffness = note.stiffness;
  return voice;
}

}  // namespace

std::vector<Voice> voices_of(std::span<Line> lines, std::vector<Voice> notes,
                             const Backdrop& backdrop) {
  std::vector<std::vector<Line*>> members(notes.size());
  for (Line& line : lines) {
    if (line.voice != kNone) members[line.voice].push_back(&line);
  }
  join_tails(notes, members);
  std::vector<Voice> voices;
  for (std::size_t n = 0; n < notes.size(); ++n) {
    std::optional<Voice> voice = voice_of(notes[n], members[n], backdrop);
    for (Line* line : members[n]) {
      line->voice = voice ? static_cast<std::int32_t>(voices.size()) : kNone;
      if (!voice) line->harmonic = kNone;
    }
    if (voice) voices.push_back(std::move(*voice));
  }
  return voices;
}

}  // namespace partita::partials
