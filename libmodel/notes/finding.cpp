// Measures each group of voices, and keeps those that are notes.
#include "libmodel/notes/finding.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/notes/grouping.hpp"
#include "libmodel/notes/vibrato.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::notes {
namespace {

constexpr double kStartDb = 30;
constexpr double kBodyDb = 12;
constexpr double kOnsetBefore = 0.06;
constexpr double kOnsetAfter = 0.03;
constexpr double kEndDb = 35;
constexpr double kReleaseDb = 10;
constexpr double kReleaseSeconds = 0.1;
constexpr double kLegatoOverlap = 0.12;
constexpr double kBriefest = 0.05;
constexpr double kSure = 0.85;
constexpr double kDrumDecay = 35;
constexpr double kMaskedDb = 20;
constexpr double kDoubtMaskedDb = 12;
constexpr double kStiffCents = 4;

/// Where the level first comes near its peak, or the onset that goes with that.
double start_of(const Course& course, std::span<const Onset> onsets) {
  const auto reaches = [&course, peak = std::ranges::max(course.power)](double db) {
    const double least = peak * dsp::db_to_power(-db);
    return course.time(std::ranges::find_if(course.power, [=](double p) { return p >= least; }) -
                       course.power.begin());
  };
  const double heard = reaches(kStartDb);
  const double body = reaches(kBodyDb);
  const double last = std::min(body + kOnsetAfter, course.time(course.size() - 1));
  const auto onset = onset_near(onsets, body, heard - kOnsetBefore, last);
  return std::max(onset.value_or(heard), 0.0);
}

/// Where the note is let go: from there its level falls fast, and for good. Or else where it fades.
double end_of(const Course& course) {
  std::vector<double> later = course.power;  // the highest power from each point on
  for (std::size_t n = later.size() - 1; n > 0; --n)
    later[n - 1] = std::max(later[n - 1], later[n]);
  const auto reach = static_cast<std::size_t>(kReleaseSeconds / kStep);
  const auto falls_to = [&](double power) {
    return course.time(std::ranges::upper_bound(later, power, std::greater{}) - later.begin());
  };
  const double faded = later[0] * dsp::db_to_power(-kEndDb);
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
    rise += (n - middle) * std::max(dsp::power_to_db(course.power[n] / *peak), -2 * kEndDb);
    spread += dsp::square(n - middle);
  }
  return -rise / spread / kStep;
}

Note measured(const Model& model, Pieces pieces, std::span<const Course> voices) {
  const Course whole = course_of(pieces, voices);
  Note note;
  if (!(whole.energy() > 0)) return note;
  note.voice = std::ranges::max(pieces, {}, [&](const Note::Piece& piece) {
                 return voices[piece.voice].between(piece.from, piece.to).energy();
               }).voice;
  note.pieces = std::move(pieces);
  note.start = start_of(whole, model.onsets);
  note.end = std::min(end_of(whole), model.seconds());
  Course centre = whole.between(note.start, note.end);
  if (!(centre.energy() > 0)) return {};
  note.level_db = dsp::power_to_db(std::ranges::max(whole.power));
  note.confidence = model.voices[note.voice].confidence;
  note.decay_db_per_s = decay_of(centre);

  const Vibrato vibrato = vibrato_of(centre, note.start, note.end);
  note.vibrato_hz = vibrato.hz;
  note.vibrato_cents = vibrato.cents;
  std::vector<dsp::Weighted> keys;
  for (std::size_t n = 0; n < centre.size(); ++n) {
    keys.push_back({centre.key[n], std::sqrt(centre.power[n])});
    centre.key[n] -= vibrato.swing[n];
  }
  note.hz = hz_of(centre.middle_key());
  // A free string holds its pitch. In a pitch that moves, the formants bend the series instead.
  if (100 * dsp::scatter_of(std::move(keys)).deviation < kStiffCents)
    note.stiffness = model.voices[note.voice].stiffness;
  return note;
}

/// A drum rings in one or two tones, which die fast.
bool is_played(const Note& note) {
  return note.end - note.start >= kBriefest &&
         (note.confidence >= kSure || note.decay_db_per_s < kDrumDecay);
}

synthesis::SpanIndex index_of(std::span<const Note> notes) {
  std::vector<synthesis::SpanIndex::Span> spans;
  for (const Note& note : notes) spans.push_back({note.start, note.end});
  return synthesis::SpanIndex(std::move(spans));
}

/// Leaves out what is faint beside the notes that sound with it: mostly their echoes.
std::vector<Note> unmasked(std::span<const Note> notes, std::span<const Course> voices) {
  const synthesis::SpanIndex index = index_of(notes);
  std::vector<Note> kept;
  for (const Note& note : notes) {
    const auto energy_during = [&](const Note& other) {
      double sum = 0;
      for (const auto& [voice, from, to] : other.pieces)
        sum += voices[voice].between(std::max(from, note.start), std::min(to, note.end)).energy();
      return sum;
    };
    double strongest = 0;
    for (const std::size_t other : index.overlapping(note.start, note.end))
      strongest = std::max(strongest, energy_during(notes[other]));
    const double range_db = note.confidence >= kSure ? kMaskedDb : kDoubtMaskedDb;
    if (energy_during(note) >= strongest * dsp::db_to_power(-range_db)) kept.push_back(note);
  }
  return kept;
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

std::vector<Note> notes_of(const Model& model, std::span<const Course> voices) {
  std::vector<Pieces> groups = group_voices(voices, model.onsets);
  std::vector<Note> notes(groups.size());
  dsp::parallel_for(notes.size(), [&](std::size_t n) {
    notes[n] = measured(model, std::move(groups[n]), voices);
  });
  std::erase_if(notes, [](const Note& note) { return !is_played(note); });
  notes = unmasked(notes, voices);
  std::ranges::stable_sort(notes, {}, [](const Note& n) { return std::pair(n.start, n.hz); });
  end_at_successors(notes);
  return notes;
}

}  // namespace partita::notes

std::vector<partita::Note> partita::find_notes(const Model& model) {
  validate(model);
  return notes::notes_of(model, notes::voice_courses(model, notes::Tones(model)));
}
