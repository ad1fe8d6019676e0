#include "libmodel/analysis/partials/numbering.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/dsp/trend.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

// How far a line may lie from its harmonic: 20 cents, and a little more in the bass.
constexpr double kOffShare = 0.012;
constexpr double kOffHz = 2;
constexpr double kMostOff = 0.2;        // fundamentals
constexpr double kSpreadSlacks = 2;     // its frequency may swing this much further than its mean
constexpr int kLongestHole = 6;         // harmonics missing in a row, which end the series
constexpr double kLeastOverlap = 0.03;  // s
constexpr double kEarly = 0.07;  // s: a contour's ends are uncertain by half its longest window
// A string counts as stiff once the slope is this many standard errors from none.
constexpr double kStandardErrors = 4;
constexpr int kFewestForStiffness = 3;
constexpr double kLeastStiffness = 5e-6;  // under 2 cents at the 20th harmonic
constexpr double kMostStiffness = 0.02;   // the top string of a piano

/// How a line lies against a note while both sound.
struct Overlap {
  std::size_t line;
  double multiple = 0,
         spread = 0;  // the middle and the deviation of its frequency, in fundamentals
  double energy = 0;
};

Overlap overlap_of(const Line& line, std::size_t index, const Voice& note) {
  Overlap overlap{index};
  std::vector<dsp::Weighted> multiples;
  double seconds = 0;
  for (std::size_t k = 0; k + 1 < line.size() && line.time[k] < note.time.back(); ++k) {
    const double from = std::max(line.time[k], note.time.front());
    const double to = std::min(line.time[k + 1], note.time.back());
    const double power = to > from ? std::sqrt(knot_power(line, k) * knot_power(line, k + 1)) : 0;
    if (!(power > 0)) continue;
    const double hz = phase_advance(line, k) / dsp::kTau / (line.time[k + 1] - line.time[k]);
    multiples.push_back(
        {hz / fundamental_at(note, (from + to) / 2), (to - from) * std::sqrt(power)});
    overlap.energy += (to - from) * power;
    seconds += to - from;
  }
  if (multiples.empty() ||
      seconds < std::min(kLeastOverlap, (line.time.back() - line.time.front()) / 4))
    return {index};
  const dsp::Scatter scatter = dsp::scatter_of(std::move(multiples));
  overlap.multiple = scatter.median;
  overlap.spread = scatter.deviation;
  return overlap;
}

/// Fits (multiple / h)^2 = scale * (1 + stiffness * h^2) to the harmonics so far.
class Series {
 public:
  [[nodiscard]] double multiple(int h) const {
    return h * std::sqrt(scale_ * (1 + stiffness_ * h * h));
  }
  [[nodiscard]] double stiffness() const { return stiffness_; }
  [[nodiscard]] int size() const { return count_; }

  void add(int h, double multiple) {
    // An error of a hertz moves a high harmonic's point less, so that point weighs more.
    trend_.add(h * h, dsp::square(multiple / h), h);
    ++count_;
    const auto& [total, mean_x, mean_y, xx, xy, yy] = trend_;
    const bool stiff = count_ >= kFewestForStiffness && xy > kLeastStiffness * xx &&
                       xy * xy * (count_ - 2) > dsp::square(kStandardErrors) * (xx * yy - xy * xy);
    const double slope = stiff ? trend_.slope() : 0;
    scale_ = mean_y - slope * mean_x;
    stiffness_ = std::clamp(slope / scale_, 0.0, kMostStiffness);
  }

 private:
  int count_ = 0;
  dsp::Trend trend_;
  double scale_ = 1, stiffness_ = 0;
};

/// A note's bid for a line.
struct Bid {
  std::int32_t note, harmonic;
  double worth;
  bool in_series = false;  // a lone line's pitch says no more than its track, and cuts no line
};

void bid_for_lines(std::span<const Line> lines, Voice& note, std::int32_t index,
                   std::vector<std::vector<Bid>>& bids) {
  std::vector<Overlap> overlaps;
  for (std::size_t n = 0; n < lines.size(); ++n) {
    if (lines[n].time.front() >= note.time.back() || lines[n].time.back() <= note.time.front())
      continue;
    if (const Overlap overlap = overlap_of(lines[n], n, note); overlap.energy > 0)
      overlaps.push_back(overlap);
  }
  std::ranges::sort(overlaps, {}, &Overlap::multiple);
  Series series;
  const double hz = note.fundamental[note.fundamental.size() / 2];
  auto next = overlaps.begin();
  for (int h = 1, absent = 0; next != overlaps.end() && absent < kLongestHole; ++h) {
    const double expected = series.multiple(h);
    const Overlap* best = nullptr;
    double most = 0;
    for (; next != overlaps.end() && next->multiple < expected + 0.5; ++next) {
      const Line& line = lines[next->line];
      const double slack =
          std::min<double>((kOffShare + kOffHz / (hz * expected)) * expected, kMostOff);
      const double off = dsp::square((next->multiple - expected) / slack) +
                         dsp::square(next->spread / (kSpreadSlacks * slack));
      const bool known =
          line.along_pitch && line.harmonic == h && std::abs(next->multiple - h) < kMostOff;
      if (!known && (off >= 1 || line.along_pitch)) continue;
      // Of two notes that share a line, the one with the lower number gives most of it.
      const double worth = next->energy * (known ? 1 : 1 - off);
      bids[next->line].push_back({index, h, worth / h});
      if (worth > most) {
        most = worth;
        best = &*next;
      }
    }
    absent = best == nullptr ? absent + 1 : 0;
    if (best != nullptr) series.add(h, best->multiple);
  }
  note.stiffness = static_cast<float>(series.stiffness());
  for (const Overlap& overlap : overlaps) {
    std::vector<Bid>& own = bids[overlap.line];
    if (!own.empty() && own.back().note == index) own.back().in_series = series.size() > 1;
  }
}

/// Gives `line` to the best bid. What lies well ahead of that note, or in a later one, is cut off.
void settle(Line line, std::vector<Bid> bids, std::span<const Voice> notes,
            std::vector<Line>& settled) {
  std::erase_if(bids,
                [&](const Bid& bid) { return !(overlap_of(line, 0, notes[bid.note]).energy > 0); });
  line.voice = line.harmonic = kNone;
  line.in_series = false;
  if (bids.empty()) return settled.push_back(std::move(line));
  std::ranges::sort(bids, std::greater(), &Bid::worth);
  const Bid best = bids.front();
  const Voice& note = notes[best.note];
  bids.erase(bids.begin());
  double handover = HUGE_VAL;
  bool preceded = best.in_series && line.time.front() < note.time.front() - kEarly;
  for (const Bid& other : bids) {
    if (!other.in_series && !best.in_series) continue;
    const Voice& rival = notes[other.note];
    if (rival.time.front() > note.time.back() - kEarly && rival.time.front() > note.time.front())
      handover = std::min(handover, rival.time.front());
    if (rival.time.back() > note.time.back() + 2 * kEarly && rival.time.front() < note.time.back())
      handover = std::min(handover, note.time.back());
    preceded = preceded || rival.time.back() <= note.time.front();
  }
  if (auto later = split(line, handover)) settle(std::move(*later), bids, notes, settled);
  if (auto later = preceded ? split(line, note.time.front()) : std::nullopt) {
    settle(std::exchange(line, std::move(*later)), bids, notes, settled);
  }
  line.voice = best.note;
  line.harmonic = best.harmonic;
  line.in_series = best.in_series;
  settled.push_back(std::move(line));
}

}  // namespace

std::optional<Line> split(Line& line, double time) {
  const std::size_t next = std::ranges::upper_bound(line.time, time) - line.time.begin();
  if (next < 2 || next + 2 > line.size()) return std::nullopt;
  Line later = line;
  static_cast<Knots&>(later) = {};
  later.append(line, next - 1, line.size());
  silence(later, 0);
  truncate(line, next + 1);
  silence(line, next);
  return later;
}

void number_lines(std::vector<Line>& lines, std::vector<Voice>& notes) {
  std::vector<std::vector<Bid>> bids(lines.size());
  for (std::size_t n = 0; n < notes.size(); ++n)
    bid_for_lines(lines, notes[n], static_cast<std::int32_t>(n), bids);
  std::vector<Line> settled;
  for (std::size_t n = 0; n < lines.size(); ++n)
    settle(std::move(lines[n]), std::move(bids[n]), notes, settled);
  lines = std::move(settled);
}

}  // namespace partita::partials
