// Measures each group of voices.
#include "libmodel/notes/finding.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/notes/grouping.hpp"
#include "libmodel/notes/screening.hpp"
#include "libmodel/notes/vibrato.hpp"

namespace partita::notes {
namespace {

constexpr double kStartDb = 30;  // under its peak, a note is first heard
// Its onset may lie this far ahead of that, or after it if it has taken over another note's line.
constexpr double kOnsetBefore = 0.07;
constexpr double kOnsetAfter = 0.1;
constexpr double kOneAttack = 0.055;        // s; closer onsets are the stages of one attack
constexpr double kSpeakingSeconds = 0.015;  // a bowed or blown note has no pitch for this long

// Without an onset, a note starts ahead of the moment at which it is this far under its first peak.
constexpr double kRisenDb = 12;
constexpr double kRiseLead = 3;
constexpr double kLongestLead = 0.04;  // s

// A note that is let go falls this fast, even in a hall. A ringing string does not.
constexpr double kReleaseDb = 10;
constexpr double kReleaseSeconds = 0.1;
constexpr double kLegatoOverlap = 0.12;  // s

// A free string holds its pitch to this. In a pitch that moves, formants bend the series instead.
constexpr double kStiffCents = 2.5;

double start_of(const Course& course, const Pieces& pieces, std::span<const Onset> onsets) {
  const auto reaches = [&course](double db) {
    const auto loud = [db](double fullness) { return fullness_db(fullness) >= db; };
    return course.time(std::ranges::find_if(course.fullness, loud) - course.fullness.begin());
  };
  const double heard = reaches(fullness_db(std::ranges::max(course.fullness)) - kStartDb);
  const double latest = std::min(heard + kOnsetAfter, (heard + course.time(course.size() - 1)) / 2);
  auto onset = std::ranges::lower_bound(onsets, heard - kOnsetBefore, {}, &Onset::time);
  // The sudden end of the note before may be an onset too.
  while (onset != onsets.end() && onset + 1 != onsets.end() && onset[1].time <= latest &&
         onset[1].time - onset->time > kOneAttack && onset[1].time - heard < heard - onset->time)
    ++onset;
  if (onset != onsets.end() && onset->time <= latest) {
    const bool late = onset->time > heard + kSpeakingSeconds;
    return std::max(onset->time - (late ? kSpeakingSeconds : 0), 0.0);
  }
  const bool slurred = std::ranges::any_of(
      pieces, [heard](const Note::Piece& piece) { return std::abs(piece.from - heard) <= kStep; });
  if (slurred) return heard;
  const double risen =
      fullness_db(std::ranges::max(course.between(heard, heard + kOnsetAfter).fullness));
  // The foot of the rise is blurred, so the slope of its upper part leads back to the start.
  const double foot = reaches(risen - kRisenDb);
  const double lead = kRiseLead * (reaches(risen - kRisenDb / 4) - foot);
  return std::max(foot - std::min(lead + kStep / 2, kLongestLead), 0.0);
}

/// Where the note is let go: from there its level falls fast, and for good. Or else where it fades.
double end_of(const Course& course) {
  std::vector<double> later = course.power;  // the highest power from each point on
  for (std::size_t n = later.size() - 1; n > 0; --n)
    later[n - 1] = std::max(later[n - 1], later[n]);
  const auto reach = static_cast<std::size_t>(std::lround(kReleaseSeconds / kStep));
  const auto falls_to = [&](double power) {
    return course.time(std::ranges::upper_bound(later, power, std::greater{}) - later.begin());
  };
  const double faded = later[0] * dsp::db_to_power(-kFadedDb);
  // The first fall after a strike may be as fast, and is passed over.
  for (std::size_t n = reach; n + reach < later.size() && later[n] > faded; ++n) {
    if (later[n + reach] < later[n] * dsp::db_to_power(-kReleaseDb))
      return falls_to(later[n] * dsp::db_to_power(-kReleaseDb / 2));
  }
  return falls_to(faded);
}

/// The slope of a line through the levels, from the peak on.
double decay_of(const Course& course) {
  const auto peak = std::ranges::max_element(course.power);
  // A note that peaks late is held, and its last moments alone would say otherwise.
  const std::size_t first = std::min<std::size_t>(peak - course.power.begin(), course.size() / 4);
  const double middle = static_cast<double>(first + course.size() - 1) / 2;
  double rise = 0;
  double spread = 1e-300;
  for (std::size_t n = first; n < course.size(); ++n) {
    rise += (n - middle) * std::max(dsp::power_to_db(course.power[n] / *peak), -kFadedDb);
    spread += dsp::square(n - middle);
  }
  return -rise / spread / kStep;
}

/// The median over the time in which the note is well heard.
double held_key(Course course) {
  constexpr double kHeardDb = 15;
  const double heard = std::ranges::max(course.power) * dsp::db_to_power(-kHeardDb);
  for (double& power : course.power) power = std::min(power, heard);
  return course.middle_key();
}

void measure_pitch(const Model& model, Course played, Candidate& candidate) {
  Note& note = candidate.note;
  const Vibrato vibrato = vibrato_of(played, note.start, note.end);
  note.vibrato_hz = vibrato.hz;
  note.vibrato_cents = vibrato.cents;
  std::vector<dsp::Weighted> keys;
  for (std::size_t n = 0; n < played.size(); ++n) {
    keys.push_back({played.key[n], std::sqrt(played.power[n])});
    played.key[n] -= vibrato.swing[n];
  }
  const double key = held_key(played);
  note.hz = hz_of(key);
  double total = 0;
  for (std::size_t n = 0; n < played.size(); ++n) {
    candidate.drift_cents += keys[n].weight * 100 * std::abs(played.key[n] - key);
    total += keys[n].weight;
  }
  candidate.drift_cents /= total;
  if (100 * dsp::scatter_of(std::move(keys)).deviation < kStiffCents)
    note.stiffness = model.voices[note.voice].stiffness;
}

/// It has no pieces if they are silent.
Candidate measured(const Model& model, Group group, std::span<const Course> voices) {
  Candidate candidate{
      .note = {}, .course = course_of(group.pieces, voices), .is_repeat = group.is_repeat};
  if (!(candidate.course.energy() > 0)) return candidate;
  Note& note = candidate.note;
  note.start = start_of(candidate.course, group.pieces, model.onsets);
  note.end = std::min(end_of(candidate.course), model.seconds());
  Course played = candidate.course.between(note.start, note.end);
  if (!(played.energy() > 0)) return candidate;
  note.pieces = std::move(group.pieces);
  note.voice = std::ranges::max(note.pieces, {}, [&](const Note::Piece& piece) {
                 return voices[piece.voice].between(piece.from, piece.to).energy();
               }).voice;
  note.level_db = dsp::power_to_db(std::ranges::max(candidate.course.power));
  note.confidence = model.voices[note.voice].confidence;
  note.decay_db_per_s = decay_of(played);
  measure_pitch(model, std::move(played), candidate);
  return candidate;
}

/// A slurred note rings a moment into the next, but ends where that one starts.
void end_at_successors(std::span<Note> notes) {
  for (Note& note : notes) {
    const double from = std::max(note.end - kLegatoOverlap, (note.start + note.end) / 2);
    const auto next = std::ranges::lower_bound(notes, from, {}, &Note::start);
    if (next != notes.end()) note.end = std::min(note.end, next->start);
  }
}

}  // namespace

std::vector<Note> notes_of(const Model& model, const Tones& tones, std::span<const Course> voices) {
  std::vector<Group> groups = group_voices(voices, model.onsets);
  std::vector<Candidate> candidates(groups.size());
  dsp::parallel_for(groups.size(), [&](std::size_t n) {
    candidates[n] = measured(model, std::move(groups[n]), voices);
  });
  for (std::size_t n = 1; n < candidates.size(); ++n)
    candidates[n].is_repeat &= !candidates[n - 1].note.pieces.empty();
  std::erase_if(candidates, [](const Candidate& each) { return each.note.pieces.empty(); });
  std::vector<Note> notes = screened(model, tones, std::move(candidates));
  std::ranges::stable_sort(notes, {}, [](const Note& n) { return std::pair(n.start, n.hz); });
  end_at_successors(notes);
  return notes;
}

}  // namespace partita::notes

std::vector<partita::Note> partita::find_notes(const Model& model) {
  validate(model);
  const notes::Tones tones(model);
  return notes::notes_of(model, tones, notes::voice_courses(model, tones));
}
