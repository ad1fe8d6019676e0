#include "libmodel/notes/grouping.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/hearing/held_pitch.hpp"

namespace partita::notes {
namespace {

constexpr double kSteadyRangeDb = 20;  // under a voice's peak; the pitch of a fainter echo strays
constexpr double kHeldShare = 0.6;
constexpr double kSameKeys = 0.6;     // semitones between two pieces of one note
constexpr double kLongestGap = 0.06;  // s between them
constexpr double kLongestLull = 0.3;  // s for which a note may seem to have faded, under others
constexpr double kOnsetSlack = 0.05;  // s between an onset and the start that it caused

// A note is played again where its level dips, and then rises within this long.
constexpr double kRiseSeconds = 0.15;
constexpr double kLeastSeconds = 0.09;
constexpr double kDipDb = 8;
constexpr double kDipAtOnsetDb = 3;
constexpr double kDipAtVoiceDb = 0;
constexpr double kFallShare = 1;
constexpr double kEchoDb =
    8;  // a swell that stays this far under the note before is a beat in its echo
constexpr double kEchoAtOnsetDb = 15;
constexpr double kTremoloDb = 15;
constexpr double kSlowestTremolo = 0.27;
constexpr double kFootDb = 1;

/// A piece, and where it lies.
struct Stretch {
  Note::Piece piece;
  double start, end, key, energy;
  double faded;  ///< its tail from here on joins it to no later stretch
};

void add_stretches(std::int32_t voice, const Course& course, std::vector<Stretch>& to) {
  if (!(course.energy() > 0)) return;
  const double least = std::ranges::max(course.power) * dsp::db_to_power(-kSteadyRangeDb);
  Voice contour;
  for (std::size_t n = 0; n < course.size(); ++n) {
    if (course.power[n] < least) continue;
    contour.time.push_back(course.time(n));
    contour.fundamental.push_back(static_cast<float>(hz_of(course.key[n])));
  }
  auto cuts = hearing::pitch_steps(contour, kHeldShare).value_or(std::vector<double>());
  cuts.push_back(HUGE_VAL);
  double from = -HUGE_VAL;
  for (const double cut : cuts) {
    const Course part = course.between(from, cut);
    if (part.size() == 0) continue;
    const double heard = std::ranges::max(part.power) * dsp::db_to_power(-kFadedDb);
    std::size_t last = part.size();
    while (last > 1 && part.power[last - 1] < heard) --last;
    to.push_back({{voice, from, cut},
                  part.time(0),
                  part.time(part.size()),
                  part.middle_key(),
                  part.energy(),
                  std::min(part.time(last) + kLongestLull, part.time(part.size()))});
    from = cut;
  }
}

/// Stretches of one pitch that overlap or touch, in order of their starts.
using Chain = std::vector<Stretch>;

std::vector<Chain> chains_of(std::vector<Stretch> stretches) {
  struct Open {
    std::size_t chain;
    double end, key, energy;  // the last two are of its strongest stretch
  };
  std::ranges::stable_sort(stretches, {}, &Stretch::start);
  std::vector<Chain> chains;
  std::vector<Open> open;
  for (const Stretch& stretch : stretches) {
    std::erase_if(open, [&](const Open& each) { return each.end < stretch.start - kLongestGap; });
    const auto distance = [&](const Open& each) { return std::abs(each.key - stretch.key); };
    auto nearest = std::ranges::min_element(open, {}, distance);
    if (nearest == open.end() || distance(*nearest) > kSameKeys) {
      nearest = open.insert(open.end(), {chains.size(), 0, stretch.key, 0});
      chains.emplace_back();
    }
    chains[nearest->chain].push_back(stretch);
    nearest->end = std::max(nearest->end, stretch.faded);
    if (stretch.energy > nearest->energy)
      std::tie(nearest->key, nearest->energy) = std::pair(stretch.key, stretch.energy);
  }
  return chains;
}

std::optional<double> onset_near(std::span<const Onset> onsets, double time) {
  std::optional<double> nearest;
  auto onset = std::ranges::lower_bound(onsets, time - kOnsetSlack, {}, &Onset::time);
  for (; onset != onsets.end() && onset->time <= time + kOnsetSlack; ++onset) {
    if (!nearest || std::abs(onset->time - time) < std::abs(*nearest - time)) nearest = onset->time;
  }
  return nearest;
}

/// A place where a note may have been played again.
struct Dip {
  double time, depth_db;
  bool at_onset;
};

std::vector<Dip> dips_of(const Course& course, const Chain& chain, std::span<const Onset> onsets) {
  std::vector<double> db(course.size());
  std::ranges::transform(course.fullness, db.begin(), fullness_db);
  const auto highest = [&](double from, double to) {
    return *std::max_element(db.begin() + course.point(from), db.begin() + course.point(to));
  };
  std::vector<Dip> dips;
  double since = course.time(0);
  double peak = -HUGE_VAL;  // since then
  for (std::size_t n = 0; n < course.point(course.time(course.size()) - kLeastSeconds); ++n) {
    const double time = course.time(n);
    peak = std::max(peak, db[n]);
    if (time < since + kLeastSeconds || db[n + 1] <= db[n]) continue;
    const auto top =
        std::max_element(db.begin() + n, db.begin() + course.point(time + kRiseSeconds));
    if (*std::min_element(db.begin() + n, top) < db[n] - kFootDb) continue;
    const double rise = *top - db[n];
    const auto onset = onset_near(onsets, time);
    // The analysis cuts a voice at an onset only if most of its harmonics rise there.
    const bool new_voice = onset && std::ranges::any_of(chain, [&](const Stretch& stretch) {
                             return std::abs(stretch.start - *onset) < kOnsetSlack &&
                                    stretch.end > *onset + kLeastSeconds;
                           });
    const double needed = new_voice ? kDipAtVoiceDb : onset ? kDipAtOnsetDb : kDipDb;
    const double fall = highest(std::max(since, time - 4 * kRiseSeconds), time + kStep) - db[n];
    if (rise < needed || fall < kFallShare * needed ||
        *top < peak - (onset ? kEchoAtOnsetDb : kEchoDb))
      continue;
    since = onset.value_or(time);
    dips.push_back({since, std::min(rise, fall), onset.has_value()});
    peak = -HUGE_VAL;
  }
  return dips;
}

/// The times at which the note of a chain is played again.
std::vector<double> repeats_of(const Course& course, const Chain& chain,
                               std::span<const Onset> onsets) {
  const std::vector<Dip> dips = dips_of(course, chain, onsets);
  std::vector<double> times;
  for (std::size_t n = 0; n < dips.size(); ++n) {
    const bool crowded = (n > 0 && dips[n].time - dips[n - 1].time < kSlowestTremolo) ||
                         (n + 1 < dips.size() && dips[n + 1].time - dips[n].time < kSlowestTremolo);
    if (dips[n].at_onset || dips[n].depth_db > kTremoloDb || !crowded)
      times.push_back(dips[n].time);
  }
  return times;
}

/// A stretch that only just reaches across a repeat stays whole.
void add_notes(const Chain& chain, std::span<const double> repeats, std::vector<Group>& to) {
  std::vector<Pieces> notes(repeats.size() + 1);
  for (const Stretch& stretch : chain) {
    Note::Piece piece = stretch.piece;
    const double begun = std::min(stretch.start + kOnsetSlack, (stretch.start + stretch.end) / 2);
    auto next = std::ranges::upper_bound(repeats, begun);
    for (; next != repeats.end() && *next < stretch.end - kOnsetSlack; ++next) {
      notes[next - repeats.begin()].push_back({piece.voice, piece.from, *next});
      piece.from = *next;
    }
    notes[next - repeats.begin()].push_back(piece);
  }
  std::erase_if(notes, [](const Pieces& pieces) { return pieces.empty(); });
  for (std::size_t n = 0; n < notes.size(); ++n) to.push_back({std::move(notes[n]), n > 0});
}

}  // namespace

std::vector<Group> group_voices(std::span<const Course> voices, std::span<const Onset> onsets) {
  std::vector<Stretch> stretches;
  for (std::int32_t v = 0; v < std::ssize(voices); ++v) add_stretches(v, voices[v], stretches);
  std::vector<Group> groups;
  for (const Chain& chain : chains_of(std::move(stretches))) {
    Pieces all;
    for (const Stretch& stretch : chain) all.push_back(stretch.piece);
    add_notes(chain, repeats_of(course_of(all, voices), chain, onsets), groups);
  }
  return groups;
}

}  // namespace partita::notes
