// The answer that comes ahead of the list of changes.
#include <algorithm>

#include "libmodel/diff/examination.hpp"
#include "libmodel/diff/listening.hpp"
#include "libmodel/diff/music.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::diff {
namespace {

constexpr double kHeardSeconds = 16;        // enough for the distance to settle
constexpr double kShortExcerptSeconds = 2;  // enough to tell that two sounds are not one
// Auditory distances. Two analyses, or a model and its coded copy, lie within the first. Different
// recordings lie beyond the second, however well they are laid over each other.
constexpr double kOneSoundDb = 4, kRelatedDb = 8;
constexpr std::size_t kMostSuspects = 3;  // of each layer's strongest changes, to listen to

LayerShares shares_of(const Model& model) {
  LayerShares shares{};
  double total = 1e-300;
  for (const Layer layer : kLayers) {
    const bool silenced = layer == Layer::kNoise && model.residual;
    total += shares[static_cast<std::size_t>(layer)] = silenced ? 0 : layer_energy(model, layer);
  }
  for (double& share : shares) share /= total;
  return shares;
}

bool has_changes(const LayerDifference& layer) { return !layer.changes.empty(); }

/// Whether most partials and atoms came through, as they do under a transform.
bool keeps_parts(const Difference& difference) {
  std::size_t parts = 0;
  std::size_t lost = 0;
  for (const LayerDifference& layer : difference.layers) {
    if (layer.name != name_of(Layer::kPartials) && layer.name != name_of(Layer::kAtoms)) continue;
    parts += layer.count_a;
    lost += layer.count(Change::Kind::kRemoved);
  }
  constexpr std::size_t kPartsPerLoss = 10;
  return kPartsPerLoss * lost <= parts;
}

Relation relation_of(const Examination& examination, const Model& a, const Model& b, double db) {
  const Difference& difference = examination.difference;
  const GlobalChange& global = difference.global;
  const bool kept = keeps_parts(difference);
  if (!examination.shares_parts() && !kept && db > kRelatedDb) return Relation::kUnrelated;
  if (global != GlobalChange{.delay = global.delay} || (global.any() && kept))
    return Relation::kGlobalChange;
  const bool analysed_alike = a.provenance.estimators == b.provenance.estimators &&
                              a.provenance.parameters == b.provenance.parameters;
  const bool edited = !global.any() && (a.provenance.transforms != b.provenance.transforms ||
                                        (analysed_alike && (kept || examination.shares_parts())));
  if (!edited && db <= kOneSoundDb) return Relation::kTwoAnalyses;
  return global.any() ? Relation::kGlobalChange : Relation::kEdited;
}

std::vector<double> suspect_times(const Difference& difference) {
  std::vector<double> times;
  for (const LayerDifference& layer : difference.layers) {
    for (std::size_t n = 0; n < std::min(layer.changes.size(), kMostSuspects); ++n) {
      const Component& place = layer.changes[n].place;
      const double time = (place.start + place.end) / 2;
      if (std::ranges::none_of(times, [time](double other) { return std::abs(other - time) < 1; }))
        times.push_back(time);
    }
  }
  return times;
}

void compare_music(const Examination& examination, const Model& b, const Tolerances& tolerances,
                   Summary& summary) {
  const Model& a = examination.moved();
  std::vector<Note> notes_a;
  std::vector<Note> notes_b;
  dsp::in_parallel([&] { notes_a = find_notes(a); }, [&] { notes_b = find_notes(b); });
  summary.notes_a = notes_a.size();
  summary.notes_b = notes_b.size();
  summary.notes = note_changes(notes_a, notes_b, tolerances);
  const Matching& copies = examination.partial_copies();
  summary.splits = divisions(a, copies.only_a, b, copies.only_b);
  summary.joins = divisions(b, copies.only_b, a, copies.only_a);
}

}  // namespace

Summary summarize(const Model& a, const Model& b, const Tolerances& tolerances, Detail detail) {
  Examination examination(a, b, tolerances);
  Summary summary;
  // Noise has no parts and no waveform to compare, so a short excerpt of the sound decides.
  const bool unrelated =
      !examination.is_linked() && listen(a, b, kShortExcerptSeconds).db > kOneSoundDb;
  if (!unrelated || detail == Detail::kAlways) examination.compare_layers();
  if (unrelated) {
    summary.relation = Relation::kUnrelated;
  } else if (std::ranges::none_of(examination.difference.layers, has_changes)) {
    summary.relation =
        examination.difference.global.any() ? Relation::kGlobalChange : Relation::kSame;
  } else {
    const Heard heard =
        listen(examination.moved(), b, kHeardSeconds, suspect_times(examination.difference));
    summary.relation = relation_of(examination, a, b, heard.db);
    if (summary.relation != Relation::kUnrelated) {
      summary.heard = heard;
      summary.shares_a = shares_of(examination.moved());
      summary.shares_b = shares_of(b);
      compare_music(examination, b, tolerances, summary);
    }
  }
  summary.difference = std::move(examination.difference);
  return summary;
}

}  // namespace partita::diff
