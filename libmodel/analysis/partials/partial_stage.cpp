#include "libmodel/analysis/partials/partial_stage.hpp"

#include <algorithm>
#include <set>

#include "libmodel/analysis/partials/harmonics.hpp"
#include "libmodel/analysis/partials/lines.hpp"
#include "libmodel/analysis/partials/numbering.hpp"
#include "libmodel/analysis/partials/pruning.hpp"
#include "libmodel/analysis/partials/reclaiming.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/partials/voices.hpp"
#include "libmodel/analysis/peaks/bands.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/numbers.hpp"

namespace partita::partials {
namespace {

using namespace analysis;

// A lone tone has a pitch from about four cycles on if it holds still, and from twelve if it
// slides. A kick drum's body has six, and falls by an octave.
constexpr double kFewestCycles = 4;
constexpr double kFewestSlidingCycles = 12;
constexpr double kSlide = 0.06;  // the deviation of the frequency, as a share of it
// Once fitted, a line may fall this far short of the evidence that it needed to be tried.
constexpr double kEvidenceKept = 3;

/// A line that is in no harmonic series, and has most of its energy in a few cycles.
bool is_thud(const Line& line) {
  if (line.in_series) return false;
  double area = 1e-300;
  double squares = 1e-300;
  double hz = 0;
  double hz_squared = 0;
  for (std::size_t k = 0; k < line.size(); ++k) {
    const double energy = seconds_at(line, k) * knot_power(line, k);
    area += energy;
    squares += energy * knot_power(line, k);
    hz += energy * line.frequency[k];
    hz_squared += energy * dsp::square(line.frequency[k]);
  }
  const bool slides = hz_squared / hz * (area / hz) > 1 + dsp::square(kSlide);
  return hz * (area / squares) < (slides ? kFewestSlidingCycles : kFewestCycles);
}

/// Narrows each line's room to the lines that were found after it.
void meet_neighbours(Explanation& explanation) {
  Neighbourhood all(explanation.remainder(), explanation.hop());
  for (const Line& line : explanation.lines) all.add(line, false);
  for (Line& line : explanation.lines) {
    std::vector<Surroundings> around;
    for (std::size_t k = 0; k < line.size(); ++k) {
      const Surroundings& known = line.at(line.time[k]);
      around.push_back(
          {line.time[k], known.density, std::min<float>(known.room_hz, all.room_hz(line, k, 0))});
    }
    line.around = std::move(around);
  }
}

/// Keeps the lines that give the most loudness for their numbers. `budget` is for a channel-second.
void keep_within(Explanation& explanation, double budget) {
  constexpr double kLeastSeconds = 0.5;  // a sound of a moment still gets a moment's partials
  const Segment& segment = explanation.segment();
  const double begin = static_cast<double>(segment.begin) / segment.source.rate();
  const double end = static_cast<double>(segment.end) / segment.source.rate();
  const std::size_t channels = segment.source.channels();
  double left = budget * static_cast<double>(channels) * std::max(end - begin, kLeastSeconds);
  std::vector<std::pair<double, const Line*>> order;
  for (const Line& line : explanation.lines) order.emplace_back(-worth(line), &line);
  std::ranges::sort(order);
  std::set<const Line*> dropped;
  for (const auto& [rank, line] : order) {
    const auto own =
        std::ranges::count_if(line->time, [&](double t) { return t >= begin && t < end; });
    const auto cost = static_cast<double>(numbers::partial(own, channels));
    if (cost > left) {
      dropped.insert(line);
    } else {
      left -= cost;
    }
  }
  explanation.remove_if([&dropped](const Line& line) { return dropped.contains(&line); });
}

/// Gives each knot more than the least bits where little is left unexplained around it.
void round_values(Explanation& explanation, std::span<Voice> voices, int least_bits) {
  // Of that remainder's power, for one line: a hundred lines then add 1 % to it.
  constexpr double kErrorShare = 1e-4;
  constexpr double kVarianceShare = 0.1;  // of what the noise beside a knot makes it err by
  constexpr double kBlockSeconds = 0.05;
  constexpr double kOnOnset = 1e-4;  // s
  const Segment& segment = explanation.segment();
  const double origin = static_cast<double>(segment.first) / segment.source.rate();
  const std::vector<double> left = explanation.remainder().powers(kBlockSeconds);
  for (Line& line : explanation.lines) {
    for (std::size_t k = 0; k < line.size(); ++k) {
      const double whole =
          left[std::clamp<double>(line.time[k] / kBlockSeconds, 0, left.size() - 1)];
      const double own = 2 * line.at(line.time[k]).density / seconds_at(line, k);
      const double allowed = std::min(kErrorShare * whole, kVarianceShare * own);
      // With b bits, the error is about 4^-b of a knot's squared amplitudes.
      const double needed = std::log2(knot_power(line, k) / (allowed + 1e-300) + 1) / 2;
      const auto is_here = [&](const Onset& onset) {
        return std::abs(onset.time - line.time[k]) < kOnOnset;
      };
      round_knot(line, k, origin, std::clamp<double>(std::ceil(needed), least_bits, kAllBits),
                 knot_power(line, k) == 0 && std::ranges::any_of(segment.onsets, is_here));
    }
  }
  for (Voice& voice : voices) analysis::round_values(voice, origin, least_bits);
}

}  // namespace

double margin_seconds(const Settings& settings) {
  constexpr double kSettling = 0.1;  // s, for a track to be picked up and its fit to settle
  // However short the peaks' windows, the pitch tracker's and the notes' stay as long.
  return kSettling + std::max(peaks::window_seconds(0, peaks::Pace::kSteady, settings),
                              peaks::window_seconds(0, peaks::Pace::kSteady, {}));
}

Found find(const Segment& segment, const PeakSource& peaks_of, const TrackingStage& tracking,
           const Settings& settings) {
  Explanation explanation(segment, settings);
  std::vector<Line>& lines = explanation.lines;
  const double floor = segment.level * dsp::db_to_amplitude(-settings[kPeakRange]);
  std::vector<Voice> notes;
  for (const Voice& contour : segment.pitches) {
    std::ranges::move(explain_contour(explanation, contour, floor), std::back_inserter(notes));
  }
  explain_peaks(explanation, peaks_of(explanation.rest()), tracking, settings);
  number_lines(lines, notes);
  explanation.remove_if(is_thud);

  // Every line has had one fit. The last round follows the pruning, and the others add detail.
  const int rounds = settings.integer(kRefits);
  meet_neighbours(explanation);
  for (int round = 2; round < rounds; ++round) {
    for (Line& line : lines) {
      explanation.fit(line);
      explanation.detail(line);
    }
  }
  for (Line& line : lines) explanation.prune(line);
  // What was only another line's error has shrunk as that one's fit got better.
  explanation.remove_if([&](const Line& line) {
    return !line.proven && explanation.backdrop().evidence(line).amount < kEvidenceKept;
  });
  keep_within(explanation, settings[kPartialBudget]);
  if (rounds > 1) {
    for (Line& line : lines) explanation.fit(line, Frequencies::kKept);
  }
  reclaim_lines(lines, notes, explanation.backdrop());
  std::vector<Voice> voices = voices_of(lines, std::move(notes), explanation.backdrop());
  round_values(explanation, voices, settings.integer(kRoundingBits));
  return {{lines.begin(), lines.end()}, std::move(voices)};
}

}  // namespace partita::partials
