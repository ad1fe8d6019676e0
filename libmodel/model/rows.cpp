#include "libmodel/model/rows.hpp"

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/meixner.hpp"

namespace partita {
namespace {

template <class T>
void append_items(std::vector<T>& to, const std::vector<T>& from, std::size_t first,
                  std::size_t last) {
  to.insert(to.end(), from.begin() + first, from.begin() + last);
}

void append_partials(Partials& to, const Partials& from, std::size_t first, std::size_t last) {
  for (const auto column :
       {&Partials::label, &Partials::voice, &Partials::harmonic, &Partials::onset}) {
    if ((to.*column).empty() && (from.*column).empty()) continue;
    (to.*column).resize(to.size(), kNone);
    if (!(from.*column).empty()) append_items(to.*column, from.*column, first, last);
    (to.*column).resize(to.size() + last - first, kNone);
  }
  for (std::size_t p = first; p < last; ++p)
    to.offsets.push_back(to.knots.size() + from.offsets[p + 1] - from.offsets[first]);
  to.knots.append(from.knots, from.offsets[first], from.offsets[last]);
}

}  // namespace

std::size_t row_count(const Model& model, RowKind kind) {
  return ByKind<std::size_t>{{model.onsets.size(), model.transients.size(), model.partials.size(),
                              model.voices.size(), model.atoms.size(), model.noise.size()}}[kind];
}

SpanIndex::Span extent_of(const Model& model, RowKind kind, std::size_t row) {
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
    case RowKind::kNoiseFrame:
      break;
  }
  return {model.noise.time[row], model.noise.time[row]};
}

void append_rows(Model& to, const Model& from, RowKind kind, std::size_t first, std::size_t last) {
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
  }
}

void append_rows(Model& to, const Model& from, RowKind kind, std::span<const std::size_t> rows) {
  for (std::size_t first = 0, last = 0; first < rows.size(); first = last) {
    for (last = first + 1; last < rows.size() && rows[last] == rows[last - 1] + 1;) ++last;
    append_rows(to, from, kind, rows[first], rows[last - 1] + 1);
  }
}

Model blank_like(const Model& model) {
  Model blank;
  blank.rate = model.rate;
  blank.channels = model.channels;
  blank.length = model.length;
  blank.noise.append(model.noise, 0, 0);
  return blank;
}

Model head_of(const Model& model) {
  Model head = blank_like(model);
  head.source_format = model.source_format;
  head.provenance = model.provenance;
  head.metadata = model.metadata;
  if (model.residual)
    head.residual = Residual{Audio(model.rate, model.channels, 0), model.residual->warp};
  return head;
}

void require_order(RowKind kind, double last, double next) {
  if (kind == RowKind::kOnset && next < last) throw Error("onsets/time is out of order");
  if (kind == RowKind::kNoiseFrame && next <= last) throw Error("noise/time does not rise");
}

void copy_residual(const AudioSource& samples, const RowSink& sink, const Progress& progress) {
  constexpr std::size_t kValuesAtOnce = 1 << 21;  // 8 MB
  constexpr std::size_t kSecondsAtOnce = 30;      // its source may render the rows under it
  Model rows;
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

Model copy_rows(const ModelSource& source, const RowSink& sink, const Progress& progress) {
  double total = 0;
  for (const RowKind kind : kRowKinds) total += static_cast<double>(source.counts[kind]);
  // A residual takes about as many bytes as four models.
  const double share = source.residual.length > 0 ? 0.2 : 1;
  double done = 0;
  for (const RowKind kind : kRowKinds) {
    source.scan(kind, [&](const Model& rows) {
      sink(rows);
      done += static_cast<double>(row_count(rows, kind));
      if (progress) progress(share * done / total);
    });
  }
  copy_residual(source.residual, sink, progress_between(progress, share, 1));
  return source.head;
}

Model collect(const ModelProducer& produce) {
  Model whole;
  std::vector<std::vector<float>> samples;
  Model head = produce([&](const Model& rows) {
    for (const RowKind kind : kRowKinds) append_rows(whole, rows, kind, 0, row_count(rows, kind));
    if (!rows.residual) return;
    const Audio& more = rows.residual->samples;
    samples.resize(more.channels());
    for (std::size_t c = 0; c < samples.size(); ++c)
      samples[c].insert(samples[c].end(), more[c].begin(), more[c].end());
  });
  head.onsets = std::move(whole.onsets);
  head.transients = std::move(whole.transients);
  head.partials = std::move(whole.partials);
  head.voices = std::move(whole.voices);
  head.atoms = std::move(whole.atoms);
  if (!whole.noise.empty()) head.noise = std::move(whole.noise);
  if (head.residual && !samples.empty())
    head.residual->samples = Audio(head.rate, std::move(samples));
  return head;
}

}  // namespace partita
