#include "libmodel/notes/screening.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::notes {
namespace {

constexpr double kBriefest = 0.05;  // s

// With fewer than three clear harmonics, a tone may be a drum's. That dies fast, sags in pitch, or
// is weak beside the thud that starts it.
constexpr double kSure = 0.85;
constexpr double kLone = 0.62;     // one clear harmonic gives 0.5, and two give 0.75
constexpr double kDrumDecay = 12;  // dB a second
constexpr double kDrumSeconds = 0.12;
constexpr double kDrumFallDb = 5;
constexpr double kDrumDriftCents = 12;
constexpr double kDrumPurityDb = 2;

// A cymbal has so many tones that some fall near a series. They miss their places, and the others
// outweigh them.
constexpr double kCymbalPurityDb = -1;
constexpr double kCymbalCents = 5;

// How far under the notes beside it a note may be. The analysis lets a new note lend lines to the
// echo of an old one, so a repeat that is fainter than its first playing must be stronger.
constexpr double kMaskedDb = 16;
constexpr double kEchoMaskedDb = 5;
constexpr double kEchoFallDb = 2;

/// The energy that belongs to no voice, by time and frequency.
class Unpitched {
 public:
  explicit Unpitched(const Model& model) {
    for (std::size_t n = 0; n < model.atoms.size(); ++n)
      grains_.push_back(
          {model.atoms.time[n], model.atoms.frequency[n], atom_component(model, n).energy});
    const Knots& knots = model.partials.knots;
    for (std::size_t p = 0; p < model.partials.size(); ++p) {
      if (tag_of(model.partials.voice, p) != kNone) continue;
      for (std::size_t k = model.partials.offsets[p]; k + 1 < model.partials.offsets[p + 1]; ++k) {
        const double power =
            (knot_power(knots, k) + knot_power(knots, k + 1)) / (2 * model.channels);
        grains_.push_back(
            {knots.time[k], knots.frequency[k], power / 2 * (knots.time[k + 1] - knots.time[k])});
      }
    }
    std::ranges::stable_sort(grains_, {}, &Grain::time);
  }

  /// The note's energy over that which lies among its harmonics, from its attack on.
  [[nodiscard]] double purity_db(const Candidate& candidate) const {
    constexpr double kAttackLead = 0.05;  // s
    constexpr double kLowest = 2.0 / 3;   // of the fundamental; a bass drum below does not count
    const Note& note = candidate.note;
    double energy = 0;
    auto grain = std::ranges::lower_bound(grains_, note.start - kAttackLead, {}, &Grain::time);
    for (; grain != grains_.end() && grain->time < note.end; ++grain)
      energy += grain->hz > kLowest * note.hz ? grain->energy : 0;
    return dsp::power_to_db(candidate.course.between(note.start, note.end).energy() / 2) -
           dsp::power_to_db(energy);
  }

 private:
  struct Grain {
    double time, hz, energy;
  };
  std::vector<Grain> grains_;
};

/// How far the harmonics lie from their places in the series, as a mean.
double mistuning_cents(const Model& model, const Tones& tones, const Candidate& candidate) {
  constexpr double kMostCents = 20;  // no line that is further gets a number
  const Note& note = candidate.note;
  const Voice& voice = model.voices[note.voice];
  const Course& course = candidate.course;
  double sum = 0;
  double total = 1e-300;
  for (std::size_t n = course.point(note.start); n < course.point(note.end); ++n) {
    for (const Sounding& tone : tones.of(note.voice, course.time(n))) {
      if (tone.harmonic < 1) continue;
      const double place =
          fundamental_at(voice, course.time(n)) * multiple_of(voice, tone.harmonic);
      const double weight = std::sqrt(std::sqrt(tone.power));
      sum += weight * std::min(100 * std::abs(key_of(tone.hz) - key_of(place)), kMostCents);
      total += weight;
    }
  }
  return sum / total;
}

bool is_drum(const Candidate& candidate, double purity_db) {
  const Note& note = candidate.note;
  if (note.confidence >= kSure) return false;
  const Course later = candidate.course.between(note.start + kDrumSeconds, HUGE_VAL);
  if (later.size() == 0 ||
      dsp::power_to_db(std::ranges::max(later.power)) < note.level_db - kDrumFallDb)
    return true;
  const bool is_suspect = note.confidence < kLone || note.decay_db_per_s > kDrumDecay;
  return is_suspect && (candidate.drift_cents > kDrumDriftCents || purity_db < kDrumPurityDb);
}

struct Levels {
  double power = -HUGE_VAL, fullness = -HUGE_VAL;
};

/// How far each candidate lies under those that sound with it: in power, and in fullness.
std::vector<Levels> depths_db(std::span<const Candidate> candidates) {
  constexpr double kOpening = 0.25;  // s; a long note is judged by its start
  std::vector<synthesis::SpanIndex::Span> spans;
  for (const Candidate& each : candidates) spans.push_back({each.note.start, each.note.end});
  const synthesis::SpanIndex index(std::move(spans));
  std::vector<Levels> depths;
  for (const Candidate& candidate : candidates) {
    const double start = candidate.note.start;
    const double end = std::min(candidate.note.end, start + kOpening);
    const auto level_of = [&](const Candidate& other) {
      const Course during = other.course.between(start, end);
      return Levels{
          dsp::power_to_db(during.energy()),
          fullness_db(std::accumulate(during.fullness.begin(), during.fullness.end(), 0.0))};
    };
    Levels most;
    for (const std::size_t other : index.overlapping(start, end)) {
      const Levels levels = level_of(candidates[other]);
      most = {std::max(most.power, levels.power), std::max(most.fullness, levels.fullness)};
    }
    const Levels own = level_of(candidate);
    depths.push_back({most.power - own.power, most.fullness - own.fullness});
  }
  return depths;
}

}  // namespace

std::vector<Note> screened(const Model& model, const Tones& tones,
                           std::vector<Candidate> candidates) {
  const Unpitched unpitched(model);
  const std::vector<Levels> depths = depths_db(candidates);
  std::vector<Note> notes;
  double played_db = -HUGE_VAL;  // the peak of the last note, while its repeats follow
  for (std::size_t n = 0; n < candidates.size(); ++n) {
    Candidate& candidate = candidates[n];
    if (!candidate.is_repeat) played_db = -HUGE_VAL;
    const double peak_db = fullness_db(std::ranges::max(candidate.course.fullness));
    const double purity_db = unpitched.purity_db(candidate);
    const bool is_false =
        candidate.note.end - candidate.note.start < kBriefest ||
        std::min(depths[n].power, depths[n].fullness) > kMaskedDb ||
        (peak_db < played_db - kEchoFallDb && depths[n].fullness > kEchoMaskedDb) ||
        is_drum(candidate, purity_db) ||
        (purity_db < kCymbalPurityDb && mistuning_cents(model, tones, candidate) > kCymbalCents);
    if (!is_false) {
      played_db = peak_db;
      notes.push_back(std::move(candidate.note));
    } else if (played_db > -HUGE_VAL) {
      std::ranges::copy(candidate.note.pieces, std::back_inserter(notes.back().pieces));
    }
  }
  return notes;
}

}  // namespace partita::notes
