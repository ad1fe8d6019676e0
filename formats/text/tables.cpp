#include "formats/text/tables.hpp"

#include <fmt/format.h>

#include <array>

#include "formats/io/kept_metadata.hpp"
#include "formats/json/metadata.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::formats {
namespace {

/// The columns of a CSV row that only some layers fill.
struct Extras {
  std::string duration{}, attack{}, decay{}, bandwidth{}, label{}, voice{}, harmonic{};
};

std::string digits(float number) { return fmt::format("{}", number); }

std::string index_digits(std::int32_t index) { return index == kNone ? "" : std::to_string(index); }

void write_row(BufferedOutput& out, std::string_view layer, std::size_t index, double time,
               const auto& sinusoids, std::size_t row, std::size_t channels, const Extras& extras) {
  out << fmt::format("{},{},{},{}", layer, index, time, sinusoids.frequency[row]);
  for (std::size_t at = row * channels; at < (row + 1) * channels; ++at) {
    out << fmt::format(",{},{}", sinusoids.amplitude[at], sinusoids.phase[at]);
  }
  out << fmt::format(",{},{},{},{},{},{},{}\n", extras.duration, extras.attack, extras.decay,
                     extras.bandwidth, extras.label, extras.voice, extras.harmonic);
}

/// The rows of a column, each as nested lists of the dimensions `shape`.
void write_rows(JsonWriter& json, std::span<const float> values, std::size_t rows,
                std::span<const std::size_t> shape) {
  for (std::size_t n = 0; n < rows; ++n) {
    const auto row = values.subspan(n * (values.size() / rows), values.size() / rows);
    if (shape.empty()) {
      json.value(row[0]);
    } else {
      json.list([&] { write_rows(json, row, shape[0], shape.subspan(1)); });
    }
  }
}

void write_nested(JsonWriter& json, std::span<const float> values, std::size_t rows,
                  std::span<const std::size_t> shape) {
  json.list([&] { write_rows(json, values, rows, shape); });
}

/// Writes lists that run through every row of one kind.
struct ListWriter {
  JsonWriter& json;
  const ModelSource& model;
  RowKind kind;

  void list(std::string_view name, const RowSink& write) const {
    json.key(name).list([&] { model.scan(kind, write); });
  }
  template <class Layer>
  void times(Layer Rows::*layer) const {
    list("time", [&](const Rows& rows) {
      for (const double time : (rows.*layer).time) json.value(time);
    });
  }
  template <class Layer>
  void column(std::string_view name, Layer Rows::*layer, std::vector<float> Layer::*values,
              const std::vector<std::size_t>& shape = {}) const {
    list(name, [&](const Rows& rows) {
      write_rows(json, rows.*layer.*values, (rows.*layer).size(), shape);
    });
  }
};

void write_sinusoids(JsonWriter& json, const auto& layer, std::size_t channels) {
  json.member("time", layer.time).member("frequency", layer.frequency);
  write_nested(json.key("amplitude"), layer.amplitude, layer.frequency.size(),
               std::array{channels});
  write_nested(json.key("phase"), layer.phase, layer.frequency.size(), std::array{channels});
}

void write_partial(JsonWriter& json, const Partial& partial) {
  json.object([&] {
    for (const auto& [name, value] : {std::pair{"label", partial.label},
                                      {"voice", partial.voice},
                                      {"harmonic", partial.harmonic},
                                      {"onset", partial.onset},
                                      {"note", partial.note}}) {
      if (value != kNone) json.member(name, value);
    }
    write_sinusoids(json, partial, partial.channels());
    if (!partial.bandwidth.empty()) json.member("bandwidth", partial.bandwidth);
    if (!partial.rotation.empty()) json.member("rotation", partial.rotation);
  });
}

void write_onset(JsonWriter& json, const Onset& onset) {
  json.object([&] {
    json.member("time", onset.time).member("impulsive", onset.impulsive);
    json.key("rise").list(onset.rise_db, [&](float rise) { json.value(rise); });
  });
}

void write_events(JsonWriter& json, const ModelSource& model) {
  ListWriter{json, model, RowKind::kOnset}.list("onsets", [&](const Rows& rows) {
    for (const Onset& onset : rows.onsets) write_onset(json, onset);
  });
  ListWriter{json, model, RowKind::kTransient}.list("transients", [&](const Rows& rows) {
    for (const Transient& transient : rows.transients) {
      json.object([&] {
        json.member("attack", transient.attack).member("decay", transient.decay);
        if (transient.note != kNone) json.member("note", transient.note);
        write_sinusoids(json, transient, rows.channels);
      });
    }
  });
}

void write_tones(JsonWriter& json, const ModelSource& model) {
  ListWriter{json, model, RowKind::kPartial}.list("partials", [&](const Rows& rows) {
    for (std::size_t p = 0; p < rows.partials.size(); ++p) write_partial(json, rows.partials.at(p));
  });
  ListWriter{json, model, RowKind::kVoice}.list("voices", [&](const Rows& rows) {
    for (const Voice& voice : rows.voices) {
      json.object([&] {
        json.member("time", voice.time)
            .member("fundamental", voice.fundamental)
            .member("confidence", voice.confidence)
            .member("stiffness", voice.stiffness);
      });
    }
  });
}

void write_notes(JsonWriter& json, const ModelSource& model) {
  ListWriter{json, model, RowKind::kNote}.list("notes", [&](const Rows& rows) {
    for (const Note& note : rows.notes) {
      json.object([&] {
        json.member("id", note.id)
            .member("voice", note.voice)
            .member("start", note.start)
            .member("end", note.end)
            .member("hz", note.hz)
            .member("confidence", note.confidence)
            .member("instrument", note.instrument)
            .member("level", note.level_db)
            .member("vibrato_rate", note.vibrato_hz)
            .member("vibrato_extent", note.vibrato_cents)
            .member("decay", note.decay_db_per_s)
            .member("stiffness", note.stiffness)
            .member("time", note.time)
            .member("fundamental", note.fundamental)
            .member("gain", note.gain)
            .member("weight", note.weight);
      });
    }
  });
}

void write_atoms(JsonWriter& json, const ModelSource& model) {
  const ListWriter atoms{json, model, RowKind::kAtom};
  atoms.column("duration", &Rows::atoms, &Atoms::duration);
  atoms.times(&Rows::atoms);
  atoms.column("frequency", &Rows::atoms, &Atoms::frequency);
  atoms.column("amplitude", &Rows::atoms, &Atoms::amplitude, {model.head.channels});
  atoms.column("phase", &Rows::atoms, &Atoms::phase, {model.head.channels});
  bool has_owners = false;
  model.scan(RowKind::kAtom, [&](const Rows& rows) { has_owners |= !rows.atoms.note.empty(); });
  if (!has_owners) return;
  atoms.list("note", [&](const Rows& rows) {
    for (std::size_t n = 0; n < rows.atoms.size(); ++n) json.value(tag_of(rows.atoms.note, n));
  });
}

void write_noise(JsonWriter& json, const ModelSource& model) {
  const NoiseAxes& axes = model.head.noise;
  const std::size_t channels = model.head.channels;
  const ListWriter frames{json, model, RowKind::kNoiseFrame};
  json.member("warp", axes.warp).member("order", axes.order).member("seed", axes.seed);
  frames.times(&Rows::noise);
  frames.column("gain", &Rows::noise, &Noise::gain, {channels});
  frames.column("reflection", &Rows::noise, &Noise::reflection, {channels, axes.order});
  const std::vector shape{channels - 1, axes.coherence_bands.size()};
  if (model.counts[RowKind::kNoiseFrame] * shape[0] * shape[1] == 0) return;
  json.member("coherence_bands", axes.coherence_bands);
  frames.column("coherence", &Rows::noise, &Noise::coherence, shape);
  frames.column("coherence_phase", &Rows::noise, &Noise::coherence_phase, shape);
}

}  // namespace

void write_csv(OutputFile& file, const ModelSource& model) {
  BufferedOutput out(file);
  const std::size_t channels = model.head.channels;
  out << "layer,index,time,frequency";
  for (std::size_t c = 1; c <= channels; ++c) out << fmt::format(",amplitude_{0},phase_{0}", c);
  out << ",duration,attack,decay,bandwidth,label,voice,harmonic\n";
  ByKind<std::size_t> next;
  model.scan(RowKind::kTransient, [&](const Rows& rows) {
    for (const Transient& transient : rows.transients) {
      const std::size_t index = next[RowKind::kTransient]++;
      for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
        write_row(out, "transients", index, transient.time, transient, s, channels,
                  {.attack = digits(transient.attack), .decay = digits(transient.decay)});
      }
    }
  });
  model.scan(RowKind::kPartial, [&](const Rows& rows) {
    for (std::size_t p = 0; p < rows.partials.size(); ++p) {
      const Partial partial = rows.partials.at(p);
      const std::size_t index = next[RowKind::kPartial]++;
      for (std::size_t k = 0; k < partial.size(); ++k) {
        write_row(out, "partials", index, partial.time[k], partial, k, channels,
                  {.bandwidth = partial.bandwidth.empty() ? "" : digits(partial.bandwidth[k]),
                   .label = index_digits(partial.label),
                   .voice = index_digits(partial.voice),
                   .harmonic = index_digits(partial.harmonic)});
      }
    }
  });
  model.scan(RowKind::kAtom, [&](const Rows& rows) {
    for (std::size_t n = 0; n < rows.atoms.size(); ++n) {
      write_row(out, "atoms", next[RowKind::kAtom]++, rows.atoms.time[n], rows.atoms, n, channels,
                {.duration = digits(rows.atoms.duration[n])});
    }
  });
  out.commit();
}

void write_json(JsonWriter& json, const std::vector<Onset>& onsets) {
  json.list(onsets, [&](const Onset& onset) { write_onset(json, onset); });
}

void write_json(OutputFile& file, const ModelSource& source) {
  const ModelHeader& model = source.head;
  BufferedOutput out(file);
  JsonWriter json(out);
  json.object([&] {
    json.member("sample_rate", model.rate)
        .member("channels", model.channels)
        .member("length", model.length);
    write_events(json, source);
    write_tones(json, source);
    if (source.head.has_current_notes) write_notes(json, source);
    json.key("atoms").object([&] { write_atoms(json, source); });
    json.key("noise").object([&] { write_noise(json, source); });
    if (const Metadata kept = kept_metadata(file, model.metadata); kept != Metadata{})
      json.key("metadata").raw(metadata_json(kept));
    json.key("provenance").object([&] {
      json.member("estimators", model.provenance.estimators)
          .member("parameters", model.provenance.parameters)
          .member("transforms", model.provenance.transforms);
    });
  });
  out.commit();
}

}  // namespace partita::formats
