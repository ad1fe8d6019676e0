#include "libmodel/analysis/partials/harmonics.hpp"

#include <algorithm>

#include "libmodel/analysis/partials/ends.hpp"
#include "libmodel/analysis/partials/fundamental.hpp"
#include "libmodel/analysis/partials/notes.hpp"
#include "libmodel/hearing/masking.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr int kMostHarmonics = 200;
constexpr int kMostAbsent = 6;  // harmonics in a row, before the series is taken to have ended
// A harmonic is present where it is this far over the noise beside it, on the average of a run.
constexpr double kPresentDb = 2.5;
constexpr double kRunCost = 16;  // in dB times knots: keeps out chance, and bridges a short dip
// Harmonics come and go together, so each neighbour's height counts for this share...
constexpr double kNeighbourShare = 0.25;
constexpr double kNeighbourLeadDb = 6;  // ...but a strong one cannot carry an absent one.
// One knot's height counts only between these, so that no single one decides a run.
constexpr double kLowestDb = -2;
constexpr double kHighestDb = 16;
constexpr double kContourReach = 0.03;  // s: a sound outlasts the frames that hear its pitch

struct Rung {
  Fundamental::Reading reading;
  std::vector<double> noise, height_db;
};

/// The runs of knots with the greatest sum of `gains`, when each run has a cost.
std::vector<std::pair<std::size_t, std::size_t>> best_runs(std::span<const double> gains) {
  std::vector<double> lead(gains.size());  // of being in a run over being in none
  double before = -kRunCost;
  for (std::size_t k = 0; k < gains.size(); ++k)
    before = lead[k] = gains[k] + std::clamp<double>(before, -kRunCost, 0);
  std::vector<std::pair<std::size_t, std::size_t>> runs;
  bool inside = false;
  for (std::size_t k = gains.size(); k-- > 0;) {
    const bool now = lead[k] > (inside ? -kRunCost : 0);
    if (now && !inside) runs.emplace_back(k, k + 1);
    if (now) runs.back().first = k;
    inside = now;
  }
  return runs;
}

std::vector<Line> harmonics_along(const Fundamental& fundamental, const Remainder& sound,
                                  double floor) {
  const Voice path = fundamental.contour();
  const std::size_t count = path.time.size();
  if (count < 3) return {};
  const double highest = std::ranges::max(path.fundamental);
  Fundamental::Reading valley = fundamental.read(sound, 0.5);
  const auto measure = [&](int h) {
    Fundamental::Reading above = fundamental.read(sound, h + 0.5);
    Rung rung{fundamental.read(sound, h), noise_between(valley, above), {}};
    valley = std::move(above);
    const double quiet =
        floor * floor * dsp::db_to_power(hearing::threshold_rise_db(h * highest) - kPresentDb);
    for (std::size_t k = 0; k < count; ++k) {
      rung.height_db.push_back(
          std::clamp<double>(dsp::power_to_db(rung.reading.power[k] / (rung.noise[k] + quiet)),
                             kLowestDb, kHighestDb));
    }
    return rung;
  };

  std::vector<Line> lines;
  Rung own = measure(1);
  std::vector<double> lower = own.height_db;
  for (int h = 1, absent = 0;
       h <= kMostHarmonics && absent < kMostAbsent && h * highest < 0.96 * sound.nyquist(); ++h) {
    Rung next = measure(h + 1);
    std::vector<double> gains(count);
    for (std::size_t k = 0; k < count; ++k) {
      const double height = own.height_db[k];
      const double beside = std::min(lower[k], height + kNeighbourLeadDb) +
                            std::min(next.height_db[k], height + kNeighbourLeadDb);
      gains[k] = (1 - 2 * kNeighbourShare) * height + kNeighbourShare * beside - kPresentDb;
    }
    ++absent;
    for (const auto& [first, last] : best_runs(gains)) {
      if (last - first < 2) continue;
      absent = 0;
      Line& line = lines.emplace_back();
      static_cast<Knots&>(line) = fundamental.harmonic(h, own.reading, first, last);
      line.harmonic = h;
      line.along_pitch = line.proven = true;
      for (std::size_t k = first; k < last; ++k) {
        const double spacing =
            path.time[std::max<std::size_t>(k, 1)] - path.time[std::max<std::size_t>(k, 1) - 1];
        // A triangular window lets in 2/3 of a hertz for each knot a second.
        line.around.push_back(
            {path.time[k], static_cast<float>(0.75 * own.noise[k] * spacing), path.fundamental[k]});
        line.height_db += own.height_db[k] / static_cast<double>(last - first);
      }
    }
    lower = std::move(own.height_db);
    own = std::move(next);
  }
  return lines;
}

void add_harmonics(Explanation& explanation, const Fundamental& fundamental, double floor) {
  const std::size_t known = explanation.lines.size();
  for (Line& line : harmonics_along(fundamental, explanation.remainder(), floor)) {
    const double step = line.time[1] - line.time[0];
    close_ends(line, explanation.segment(), step, step);
    explanation.add(std::move(line));
  }
  for (Line& line : std::span(explanation.lines).subspan(known)) explanation.fit(line);
}

}  // namespace

std::vector<Voice> explain_contour(Explanation& explanation, const Voice& contour, double floor) {
  std::vector<double> bounds =
      note_changes(contour, explanation.segment().onsets, explanation.backdrop());
  bounds.insert(bounds.begin(), contour.time.front());
  bounds.push_back(contour.time.back());
  const std::size_t count = bounds.size() - 1;
  const Fundamental fundamental(
      contour_between(contour, bounds.front() - kContourReach, bounds.back() + kContourReach),
      explanation.remainder());
  const Voice refined = fundamental.contour();
  std::vector<Voice> notes;
  std::vector<bool> moves;
  for (std::size_t n = 0; n < count; ++n) {
    // The step from one note to the next is no movement of either.
    moves.push_back(fundamental.outruns_peaks(bounds[n] + (n > 0 ? kContourReach : 0),
                                              bounds[n + 1] - (n + 1 < count ? kContourReach : 0)));
    notes.push_back(contour_between(moves[n] ? refined : contour, bounds[n], bounds[n + 1]));
  }
  // Moving notes in a row are fitted as one, so that their harmonics meet in phase.
  for (std::size_t first = 0, last = 0; first < count; first = last + 1) {
    for (last = first; last < count && moves[last];) ++last;
    if (last == first) continue;
    Fundamental phrase = fundamental;
    phrase.keep(first == 0 ? -HUGE_VAL : bounds[first], last == count ? HUGE_VAL : bounds[last]);
    add_harmonics(explanation, phrase, floor);
  }
  return notes;
}

}  // namespace partita::partials
