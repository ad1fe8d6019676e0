#include "formats/text/tables.hpp"

#include <fmt/format.h>

#include <array>

#include "formats/json/metadata.hpp"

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

/// A column as nested lists, where each of its rows has the dimensions `shape`.
void write_nested(JsonWriter& json, std::span<const float> values, std::size_t rows,
                  std::span<const std::size_t> shape) {
  if (shape.empty()) return json.list(values, [&](float value) { json.value(value); });
  std::vector<std::span<const float>> parts;
  for (std::size_t n = 0; n < rows; ++n)
    parts.push_back(values.subspan(n * (values.size() / rows), values.size() / rows));
  json.list(parts, [&](std::span<const float> part) {
    write_nested(json, part, shape[0], shape.subspan(1));
  });
}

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
                                      {"onset", partial.onset}}) {
      if (value != kNone) json.member(name, value);
    }
    write_sinusoids(json, partial, partial.channels());
    if (!partial.bandwidth.empty()) json.member("bandwidth", partial.bandwidth);
    if (!partial.rotation.empty()) json.member("rotation", partial.rotation);
  });
}

void write_noise(JsonWriter& json, const Noise& noise, std::size_t channels) {
  json.object([&] {
    json.member("warp", noise.warp)
        .member("order", noise.order)
        .member("seed", noise.seed)
        .member("time", noise.time);
    write_nested(json.key("gain"), noise.gain, noise.size(), std::array{channels});
    write_nested(json.key("reflection"), noise.reflection, noise.size(),
                 std::array{channels, noise.order});
    if (noise.coherence.empty()) return;
    const std::array shape{channels - 1, noise.coherence_bands.size()};
    json.member("coherence_bands", noise.coherence_bands);
    write_nested(json.key("coherence"), noise.coherence, noise.size(), shape);
    write_nested(json.key("coherence_phase"), noise.coherence_phase, noise.size(), shape);
  });
}

}  // namespace

void write_csv(OutputFile& file, const Model& model) {
  BufferedOutput out(file);
  out << "layer,index,time,frequency";
  for (std::size_t c = 1; c <= model.channels; ++c)
    out << fmt::format(",amplitude_{0},phase_{0}", c);
  out << ",duration,attack,decay,bandwidth,label,voice,harmonic\n";
  for (std::size_t n = 0; n < model.transients.size(); ++n) {
    const Transient& transient = model.transients[n];
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      write_row(out, "transients", n, transient.time, transient, s, model.channels,
                {.attack = digits(transient.attack), .decay = digits(transient.decay)});
    }
  }
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    const Partial partial = model.partials.at(p);
    for (std::size_t k = 0; k < partial.size(); ++k) {
      write_row(out, "partials", p, partial.time[k], partial, k, model.channels,
                {.bandwidth = partial.bandwidth.empty() ? "" : digits(partial.bandwidth[k]),
                 .label = index_digits(partial.label),
                 .voice = index_digits(partial.voice),
                 .harmonic = index_digits(partial.harmonic)});
    }
  }
  for (std::size_t n = 0; n < model.atoms.size(); ++n) {
    write_row(out, "atoms", n, model.atoms.time[n], model.atoms, n, model.channels,
              {.duration = digits(model.atoms.duration[n])});
  }
  out.commit();
}

void write_json(JsonWriter& json, const std::vector<Onset>& onsets) {
  json.list(onsets, [&](const Onset& onset) {
    json.object([&] {
      json.member("time", onset.time).member("impulsive", onset.impulsive);
      json.key("rise").list(onset.rise_db, [&](float rise) { json.value(rise); });
    });
  });
}

void write_json(OutputFile& file, const Model& model) {
  BufferedOutput out(file);
  JsonWriter json(out);
  json.object([&] {
    json.member("sample_rate", model.rate)
        .member("channels", model.channels)
        .member("length", model.length);
    write_json(json.key("onsets"), model.onsets);
    json.key("transients").list(model.transients, [&](const Transient& transient) {
      json.object([&] {
        json.member("attack", transient.attack).member("decay", transient.decay);
        write_sinusoids(json, transient, model.channels);
      });
    });
    std::size_t next = 0;
    json.key("partials").list(std::span(model.partials.offsets).subspan(1), [&](std::uint64_t) {
      write_partial(json, model.partials.at(next++));
    });
    json.key("voices").list(model.voices, [&](const Voice& voice) {
      json.object([&] {
        json.member("time", voice.time)
            .member("fundamental", voice.fundamental)
            .member("confidence", voice.confidence)
            .member("stiffness", voice.stiffness);
      });
    });
    json.key("atoms").object([&] {
      json.member("duration", model.atoms.duration);
      write_sinusoids(json, model.atoms, model.channels);
    });
    write_noise(json.key("noise"), model.noise, model.channels);
    if (model.metadata != Metadata{}) json.key("metadata").raw(metadata_json(model.metadata));
    json.key("provenance").object([&] {
      json.member("estimators", model.provenance.estimators)
          .member("parameters", model.provenance.parameters)
          .member("transforms", model.provenance.transforms);
    });
  });
  out.commit();
}

}  // namespace partita::formats
