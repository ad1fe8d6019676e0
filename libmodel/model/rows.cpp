#include "libmodel/model/rows.hpp"

#include <xxhash.h>

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/meixner.hpp"
#include "libmodel/model/note_ids.hpp"

namespace partita {
namespace {

template <class T>
void append_items(std::vector<T>& to, const std::vector<T>& from, std::size_t first,
                  std::size_t last) {
  to.insert(to.end(), from.begin() + first, from.begin() + last);
}

void append_partials(Partials& to, const Partials& from, std::size_t first, std::size_t last) {
  for (const auto& [column, tag] : kPartialTags) {
    if ((to.*column).empty() && (from.*column).empty()) continue;
    (to.*column).resize(to.size(), kNone);
    if (!(from.*column).empty()) append_items(to.*column, from.*column, first, last);
    (to.*column).resize(to.size() + last - first, kNone);
  }
  for (std::size_t p = first; p < last; ++p)
    to.offsets.push_back(to.knots.size() + from.offsets[p + 1] - from.offsets[first]);
  to.knots.append(from.knots, from.offsets[first], from.offsets[last]);
}

/// It is the same on every machine, since a pickled model carries it. It is never 0.
std::uint64_t digest_of(const Rows& rows) {
  std::uint64_t digest = 0;
  const auto add = [&digest](const auto& column) {
    digest = XXH3_64bits_withSeed(column.data(), std::span(column).size_bytes(), digest);
  };
  const auto add_sinusoids = [&add](const auto& layer) {
    add(layer.time);
    add(layer.frequency);
    add(layer.amplitude);
  };
  add_sinusoids(rows.partials.knots);
  add_sinusoids(rows.atoms);
  return digest | 1;
}

}  // namespace

bool has_current_notes(const Model& model) {
  return model.notes_digest != 0 && model.notes_digest == digest_of(model);
}

void mark_notes(Model& model, bool current) { model.notes_digest = current ? digest_of(model) : 0; }

std::size_t row_count(const Rows& model, RowKind kind) {
  return ByKind<std::size_t>{{model.onsets.size(), model.transients.size(), model.partials.size(),
                              model.voices.size(), model.atoms.size(), model.noise.size(),
                              model.notes.size()}}[kind];
}

SpanIndex::Span extent_of(const Rows& model, RowKind kind, std::size_t row) {
  switch (kind) {
    case RowKind::kOnset:
      return {model.onsets[row].time, model.onsets[row].time};
    case RowKind::kTransient: {
      const Transient& transient = model.transients[row];
      return {transient.time, transient.time + meixner_seconds(transient.attack, transient.decay)};
    }
    case RowKind::kPartial: {
      const Partials& partials = model.partials;
      return {partials.knots.time[partials.offsets[row]],
              partials.knots.time[partials.offsets[row + 1] - 1]};
    }
    case RowKind::kVoice:
      return {model.voices[row].time.front(), model.voices[row].time.back()};
    case RowKind::kAtom: {
      const double half = model.atoms.duration[row] / 2;
      return {model.atoms.time[row] - half, model.atoms.time[row] + half};
    }
    case RowKind::kNote:
      return {model.notes[row].time.front(), model.notes[row].time.back()};
    case RowKind::kNoiseFrame:
      break;
  }
  return {model.noise.time[row], model.noise.time[row]};
}

void append_rows(Rows& to, const Rows& from, RowKind kind, std::size_t first, std::size_t last) {
  if (first == last) return;
  switch (kind) {
    case RowKind::kOnset:
      return append_items(to.onsets, from.onsets, first, last);
    case RowKind::kTransient:
      return append_items(to.transients, from.transients, first, last);
    case RowKind::kPartial:
      return append_partials(to.partials, from.partials, first, last);
    case RowKind::kVoice:
      return append_items(to.voices, from.voices, first, last);
    case RowKind::kAtom:
      return to.atoms.append(from.atoms, first, last);
    case RowKind::kNoiseFrame:
      return to.noise.append(from.noise, first, last);
    case RowKind::kNote:
      return append_items(to.notes, from.notes, first, last);
  }
}

void append_rows(Rows& to, const Rows& from, RowKind kind, std::span<const std::size_t> rows) {
  for (std::size_t first = 0, last = 0; first < rows.size(); first = last) {
    for (last = first + 1; last < rows.size() && rows[last] == rows[last - 1] + 1;) ++last;
    append_rows(to, from, kind, rows[first], rows[last - 1] + 1);
  }
}

NoiseAxes axes_of(const Noise& noise) {
  return {noise.warp, noise.order, noise.seed, noise.coherence_bands};
}

Rows blank_like(const Rows& rows) { return blank_like(ModelHeader{rows, axes_of(rows.noise)}); }

Rows blank_like(const ModelHeader& header) {
  Rows blank{header};
  blank.noise.warp = header.noise.warp;
  blank.noise.order = header.noise.order;
  blank.noise.seed = header.noise.seed;
  blank.noise.coherence_bands = header.noise.coherence_bands;
  return blank;
}

ModelHeader header_of(const Model& model) {
  ModelHeader header{model,
                     axes_of(model.noise),
                     {},
                     model.provenance,
                     model.metadata,
                     next_note_id(model.next_note_id, ids_of(model.notes)),
                     has_current_notes(model)};
  if (model.residual) header.residual = {model.residual->warp, model.residual->includes_layers};
  return header;
}

Model assemble(ModelHeader header, Rows rows) {
  static_cast<SoundInfo&>(rows) = header;
  if (rows.noise.empty()) rows.noise = blank_like(header).noise;
  Audio samples =
      rows.residual ? std::move(rows.residual->samples) : Audio(header.rate, header.channels, 0);
  rows.residual.reset();
  if (header.residual)
    rows.residual = {std::move(samples), header.residual->warp, header.residual->includes_layers};
  Model model{std::move(rows), std::move(header.provenance), std::move(header.metadata),
              header.next_note_id};
  mark_notes(model, header.has_current_notes);
  return model;
}

bool has_plain_residual(const ModelSource& model) {
  const std::optional<ResidualHeader>& residual = model.head.residual;
  return !residual || (residual->warp.is_identity() && !residual->includes_layers &&
                       model.residual.length == model.head.length);
}

bool has_plain_residual(const Model& model) {
  const std::optional<Residual>& residual = model.residual;
  return !residual || (residual->warp.is_identity() && !residual->includes_layers &&
                       residual->samples.length() == model.length);
}

void require_order(RowKind kind, double last, double next) {
  if (kind == RowKind::kOnset && next < last) throw Error("onsets/time is out of order");
  if (kind == RowKind::kNoiseFrame && next <= last) throw Error("noise/time does not rise");
}

void copy_residual(const AudioSource& samples, const RowSink& sink, const Progress& progress) {
  constexpr std::size_t kValuesAtOnce = 1 << 21;  // 8 MB
  constexpr std::size_t kSecondsAtOnce = 30;      // its source may render the rows under it
  Rows rows;
  rows.rate = samples.rate;
  rows.channels = samples.channels;
  for (std::size_t first = 0; first < samples.length;) {
    const std::size_t count = std::min(
        {kValuesAtOnce / samples.channels, kSecondsAtOnce * samples.rate, samples.length - first});
    rows.residual = Residual{samples.slice(static_cast<std::int64_t>(first), count), {}};
    sink(rows);
    first += count;
    if (progress) progress(static_cast<double>(first) / static_cast<double>(samples.length));
  }
}

ModelHeader copy_rows(const ModelSource& source, const RowSink& sink, const Progress& progress) {
  double total = 0;
  for (const RowKind kind : kRowKinds) total += static_cast<double>(source.counts[kind]);
  // A residual takes about as many bytes as four models.
  const double share = source.residual.length > 0 ? 0.2 : 1;
  double done = 0;
  for (const RowKind kind : kRowKinds) {
    source.scan(kind, [&](const Rows& rows) {
      sink(rows);
      done += static_cast<double>(row_count(rows, kind));
      if (progress) progress(share * done / total);
    });
  }
  copy_residual(source.residual, sink, progress_between(progress, share, 1));
  return source.head;
}

Model collect(const ModelProducer& produce) {
  Rows whole;
  std::vector<std::vector<float>> samples;
  ModelHeader head = produce([&](const Rows& rows) {
    for (const RowKind kind : kRowKinds) append_rows(whole, rows, kind, 0, row_count(rows, kind));
    if (!rows.residual) return;
    const Audio& more = rows.residual->samples;
    samples.resize(more.channels());
    for (std::size_t c = 0; c < samples.size(); ++c)
      samples[c].insert(samples[c].end(), more[c].begin(), more[c].end());
  });
  if (!samples.empty()) whole.residual = Residual{Audio(head.rate, std::move(samples)), {}};
  return assemble(std::move(head), std::move(whole));
}

}  // namespace partita
