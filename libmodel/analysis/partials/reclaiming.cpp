#include "libmodel/analysis/partials/reclaiming.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "libmodel/analysis/partials/numbering.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr int kHighestClaim = 6;    // only a low harmonic is strong enough to tower
constexpr double kClaimOff = 0.03;  // of its frequency; the line is bent by the note that has it
constexpr double kAstray = 0.05;    // likewise: so far from its place, it has left its own note
constexpr double kTowering = 1.5;   // in power, over its neighbours in the series
constexpr double kHole = 3;         // of the line's power: the most that the claimant has there
constexpr double kLeastSupport = 1e-4;   // of the line's power, in the claimant's other harmonics
constexpr double kClaimReach = 0.04;     // s beyond the ends of the claimant's contour
constexpr double kShortestClaim = 0.06;  // s
constexpr double kLeastClaim = 0.08;     // of the line's area: less is not worth a cut
constexpr double kLeastShare = 0.001;    // of the whole sound's power: likewise

double power_at(const Line& line, double time) {
  const std::size_t next = std::ranges::upper_bound(line.time, time) - line.time.begin();
  if (next == 0 || next == line.size()) return 0;
  return (knot_power(line, next - 1) + knot_power(line, next)) / 2;
}

/// The pieces [first, last) of a line, which another note claims.
struct Claim {
  std::int32_t note = kNone, harmonic = kNone;
  std::size_t first = 0, last = 0;
  double worth = 0;
};

class Court {
 public:
  Court(std::span<const Line> lines, std::span<const Voice> notes, const Backdrop& backdrop)
      : notes_(notes), backdrop_(backdrop), members_(notes.size()) {
    for (const Line& line : lines) {
      if (line.voice != kNone) members_[line.voice].push_back(&line);
    }
  }

  /// The run of pieces on which one note's claim holds best.
  [[nodiscard]] Claim best_claim(const Line& line) const {
    Claim best;
    double area = 0;
    for (std::size_t k = 0; k + 1 < line.size(); ++k) area += weight_of(line, k);
    for (std::int32_t note = 0; note < std::ssize(notes_); ++note) {
      if (note == line.voice || notes_[note].time.front() > line.time.back() ||
          notes_[note].time.back() < line.time.front())
        continue;
      Claim run;
      for (std::size_t k = 0; k + 1 < line.size(); ++k) {
        const std::int32_t harmonic = claimed_as(line, k, note);
        if (harmonic != kNone && (run.worth <= 0 || harmonic != run.harmonic))
          run = {note, harmonic, k};
        run.worth += harmonic != kNone ? weight_of(line, k) : -weight_of(line, k);
        run.last = k + 1;
        if (run.worth > std::max(best.worth, kLeastClaim * area) &&
            line.time[run.last] - line.time[run.first] >= kShortestClaim)
          best = run;
      }
    }
    return best;
  }

 private:
  static double weight_of(const Line& line, std::size_t k) {
    return (line.time[k + 1] - line.time[k]) *
           std::sqrt(knot_power(line, k) + knot_power(line, k + 1));
  }

  [[nodiscard]] std::int32_t claimed_as(const Line& line, std::size_t k, std::int32_t note) const {
    const double time = (line.time[k] + line.time[k + 1]) / 2;
    const Voice& contour = notes_[note];
    if (time < contour.time.front() - kClaimReach || time > contour.time.back() + kClaimReach)
      return kNone;
    const double hz = phase_advance(line, k) / dsp::kTau / (line.time[k + 1] - line.time[k]);
    const double multiple = hz / fundamental_at(contour, time);
    const double harmonic = std::round(multiple);
    if (harmonic < 1 || harmonic > kHighestClaim || std::abs(multiple / harmonic - 1) > kClaimOff)
      return kNone;
    const bool astray =
        line.voice == kNone ||
        std::abs(hz / fundamental_at(notes_[line.voice], time) / line.harmonic - 1) > kAstray;
    if (!astray && harmonic >= line.harmonic) return kNone;
    const double power = power_at(line, time);
    if (power < kLeastShare * backdrop_.total(time)) return kNone;
    double there = 0;
    double elsewhere = 0;
    for (const Line* own : members_[note])
      (own->harmonic == harmonic ? there : elsewhere) += power_at(*own, time);
    const bool holds = there < kHole * power && elsewhere > kLeastSupport * power &&
                       (astray || power > kTowering * neighbours_power(line, time));
    return holds ? static_cast<std::int32_t>(harmonic) : kNone;
  }

  [[nodiscard]] double neighbours_power(const Line& line, double time) const {
    std::array<double, 5> powers{};
    for (const Line* other : members_[line.voice]) {
      const int away = other->harmonic - line.harmonic;
      if (away != 0 && std::abs(away) <= 2) powers[away + 2] += power_at(*other, time);
    }
    std::ranges::sort(powers, std::greater{});
    // Where harmonics are close, a foreign tone spills into two of them.
    return line.harmonic > kHighestClaim / 2 ? powers[1] : powers[0];
  }

  std::span<const Voice> notes_;
  const Backdrop& backdrop_;
  std::vector<std::vector<const Line*>> members_;
};

}  // namespace

void reclaim_lines(std::vector<Line>& lines, std::span<const Voice> notes,
                   const Backdrop& backdrop) {
  const Court court(lines, notes, backdrop);
  std::vector<Line> waiting(lines.rbegin(), lines.rend());
  std::vector<Line> settled;
  while (!waiting.empty()) {
    Line line = std::move(waiting.back());
    waiting.pop_back();
    const Claim claim = court.best_claim(line);
    if (claim.note != kNone) {
      const double start = line.time[claim.first];
      if (auto later = split(line, line.time[claim.last])) waiting.push_back(std::move(*later));
      if (auto later = claim.first > 1 ? split(line, (line.time[claim.first - 1] + start) / 2)
                                       : std::nullopt)
        waiting.push_back(std::exchange(line, std::move(*later)));
      line.voice = claim.note;
      line.harmonic = claim.harmonic;
    }
    settled.push_back(std::move(line));
  }
  lines = std::move(settled);
}

}  // namespace partita::partials
