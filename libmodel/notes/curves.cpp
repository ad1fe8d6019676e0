// What is read along notes: their curves, and their partials.
#include <algorithm>
#include <map>
#include <tuple>

#include <partita/error.hpp>
#include <partita/notes.hpp>

#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/part_shares.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace {

using notes::kStep;

/// Calls `visit(row, time, shares)` at each step of each partial from `from` up to `to` seconds.
/// A share's `note` is an index into `listed`, and the model's other notes have none.
void visit_partials(const ModelSource& model, std::span<const Note> listed, double from, double to,
                    const std::function<void(const ModelSpan&, std::size_t row, double time,
                                             std::span<const notes::Share>)>& visit) {
  const ModelSpan span = model.between(from, to, ModelSource::Reach::kNearestKnots);
  std::map<std::int32_t, std::size_t> places;  // by id
  std::vector<Note> all;
  for (std::size_t n = 0; n < listed.size(); ++n) {
    if (listed[n].time.empty()) throw UsageError("a note has no curves; take it from find_notes");
    if (!notes::reach_of(listed[n]).overlaps({from, to})) continue;
    places[listed[n].id] = n;
    all.push_back(listed[n]);
  }
  const std::size_t known = all.size();
  if (known == 0) return;
  for (const Note& note : span.model.notes) {
    if (model.head.has_current_notes && !places.contains(note.id)) all.push_back(note);
  }
  const notes::Shares shares(all, synthesis::rendering_of(model), from, to);
  const notes::PartShares parts(span.model, shares);
  std::vector<notes::Share> found;
  for (std::size_t row = 0; row < span.model.partials.size(); ++row) {
    const auto [start, end] = extent_of(span.model, RowKind::kPartial, row);
    for (std::int64_t step = std::ceil(std::max(start, from) / kStep - 1e-6);
         step * kStep <= end && step * kStep < to - kStep / 2; ++step) {
      parts.of_partial(row, std::max(step * kStep, start), found);
      std::erase_if(found, [&](const notes::Share& share) { return share.note >= known; });
      for (notes::Share& share : found) share.note = places[all[share.note].id];
      visit(span, row, step * kStep, found);
    }
  }
}

/// The same over the whole sound, a block at a time.
void visit_partials(const ModelSource& model, std::span<const Note> listed, const auto& visit) {
  constexpr int kBlockSeconds = 20;
  for (int from = 0; from < model.head.seconds(); from += kBlockSeconds)
    visit_partials(model, listed, from,
                   std::min<double>(from + kBlockSeconds, model.head.seconds() + kStep), visit);
}

}  // namespace

std::vector<std::int32_t> partial_notes(const Model& model, std::span<const Note> notes) {
  // For each partial, the energy that each note owns. The rest is under `kNone`.
  std::vector<std::map<std::int32_t, double>> owned(model.partials.size());
  visit_partials(source_of(model), notes,
                 [&](const ModelSpan& span, std::size_t row, double time,
                     std::span<const notes::Share> shares) {
                   auto& energies = owned[span.rows[RowKind::kPartial][row]];
                   const double power = tone_at(span.model.partials, row, time).power;
                   energies[kNone] += power;
                   for (const auto& [note, part] : shares) {
                     energies[static_cast<std::int32_t>(note)] += part * power;
                     energies[kNone] -= part * power;
                   }
                 });
  std::vector<std::int32_t> found(owned.size(), kNone);
  for (std::size_t p = 0; p < found.size(); ++p) {
    if (!owned[p].empty())
      found[p] = std::ranges::max_element(owned[p], {}, [](auto& it) { return it.second; })->first;
  }
  return found;
}

std::vector<NotePoint> note_contours(std::span<const Note> notes) {
  std::vector<NotePoint> points;
  for (std::size_t index = 0; index < notes.size(); ++index) {
    const Note& note = notes[index];
    if (note.time.empty()) continue;
    const notes::Contour contour(note, note.start, note.end);
    for (std::size_t n = contour.point(note.start); n < contour.point(note.end); ++n) {
      if (contour.power[n] == 0) continue;
      points.push_back({index, 0, contour.time(n), notes::hz_of(contour.key[n]),
                        dsp::power_to_db(contour.power[n])});
    }
  }
  return points;
}

std::vector<NotePoint> note_harmonics_in(const ModelSource& model, std::span<const Note> notes) {
  constexpr double kLeastPart = 0.1;  // with less, the frequency is that of another note
  // Until the end, `level_db` holds the power, and `hz` is weighted by it.
  std::vector<NotePoint> parts;
  visit_partials(model, notes,
                 [&](const ModelSpan& span, std::size_t row, double time,
                     std::span<const notes::Share> shares) {
                   const Tone tone = tone_at(span.model.partials, row, time);
                   for (const auto& [index, part] : shares) {
                     const Note& note = notes[index];
                     const std::int32_t harmonic = notes::harmonic_near(note, time, tone.hz);
                     const double power = part * tone.power / model.head.channels;
                     if (part >= kLeastPart && power > 0 && harmonic > 0 && time >= note.start &&
                         time < note.end)
                       parts.push_back({index, harmonic, time, power * tone.hz, power});
                   }
                 });
  const auto place = [](const NotePoint& at) { return std::tuple(at.note, at.harmonic, at.time); };
  std::ranges::stable_sort(parts, {}, place);
  std::vector<NotePoint> points;
  for (const NotePoint& part : parts) {
    if (points.empty() || place(points.back()) != place(part))
      points.push_back({part.note, part.harmonic, part.time});
    points.back().hz += part.hz;
    points.back().level_db += part.level_db;
  }
  for (NotePoint& point : points) {
    point.hz /= point.level_db;
    point.level_db = dsp::power_to_db(point.level_db);
  }
  return points;
}

std::vector<NotePoint> note_harmonics(const Model& model, std::span<const Note> notes) {
  return note_harmonics_in(source_of(model), notes);
}

}  // namespace partita
