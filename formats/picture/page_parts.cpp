#include "formats/picture/page_parts.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/atom_roles.hpp"
#include "libmodel/model/components.hpp"

namespace partita::formats::picture {
namespace {

using Indices = std::vector<std::uint32_t>;

/// The given rows of a column that has `width` values in each.
template <class T>
std::vector<T> gathered(const std::vector<T>& column, const Indices& rows, std::size_t width = 1) {
  std::vector<T> values;
  if (column.empty()) return values;
  values.reserve(rows.size() * width);
  for (const std::size_t row : rows)
    values.insert(values.end(), column.begin() + row * width, column.begin() + (row + 1) * width);
  return values;
}

template <class Items, class Get>
auto mapped(const Items& items, Get get) {
  std::vector<std::remove_cvref_t<std::invoke_result_t<Get, decltype(items[0])>>> values;
  values.reserve(items.size());
  for (const auto& item : items) values.push_back(std::invoke(get, item));
  return values;
}

/// `Knots`, `Atoms` and `Transient` name these columns alike.
void write_sinusoids(JsonWriter& json, const auto& layer, const Indices& rows,
                     std::size_t channels) {
  write_column(json, "hz", gathered(layer.frequency, rows));
  write_column(json, "amplitude", gathered(layer.amplitude, rows, channels));
  write_column(json, "phase", gathered(layer.phase, rows, channels));
}

/// With `hz`, these are the figures by which `edit` selects a part.
void write_figures(JsonWriter& json, const std::vector<Component>& parts) {
  write_column(json, "duration", mapped(parts, [](const Component& part) {
                 return static_cast<float>(part.end - part.start);
               }));
  write_column(json, "db", mapped(parts, [](const Component& part) {
                 return static_cast<float>(20 * std::log10(part.peak + 1e-15));
               }));
}

void write_partials(JsonWriter& json, const Model& model, const std::vector<Component>& shown,
                    const Indices& rows, const View& view) {
  const Partials& partials = model.partials;
  write_column(json, "start", mapped(shown, &Component::start));
  write_column(json, "end", mapped(shown, &Component::end));
  write_column(json, "hz", mapped(shown, &Component::hz));
  write_figures(json, shown);

  const std::vector<double>& time = partials.knots.time;
  Indices knots;
  Indices offsets{0};
  for (const std::size_t p : rows) {
    const std::size_t first = partials.offsets[p];
    const std::size_t last = partials.offsets[p + 1] - 1;
    for (std::size_t k = first; k <= last; ++k) {
      if (time[std::min(k + 1, last)] >= view.start && time[k > first ? k - 1 : k] <= view.end)
        knots.push_back(k);
    }
    offsets.push_back(knots.size());
  }
  write_column(json, "offsets", offsets);
  json.key("knots").object([&] {
    write_column(json, "time", gathered(time, knots));
    write_column(json, "bandwidth", gathered(partials.knots.bandwidth, knots));
    write_sinusoids(json, partials.knots, knots, model.channels);
  });
}

void write_atoms(JsonWriter& json, const Model& model, const std::vector<Component>& shown,
                 const Indices& rows) {
  const Roles roles(model);
  std::vector<std::uint8_t> kinds(rows.size());
  dsp::parallel_for(rows.size(), [&](std::size_t n) {
    kinds[n] = static_cast<std::uint8_t>(roles.of_atom(rows[n]));
  });
  write_column(json, "role", kinds);
  json.member("roleNames",
              std::vector<std::string>{"a partial's fitting error", "an attack", "noise"});
  write_column(json, "time", gathered(model.atoms.time, rows));
  write_figures(json, shown);
  write_sinusoids(json, model.atoms, rows, model.channels);
}

/// Returns the transient of each sinusoid.
Indices write_transients(JsonWriter& json, const Model& model, const Indices& transients) {
  Indices rows;
  Transient joined;
  std::vector<Component> sinusoids;
  const auto extend = [](auto& to, const auto& more) {
    to.insert(to.end(), more.begin(), more.end());
  };
  for (const std::uint32_t t : transients) {
    const Transient& transient = model.transients[t];
    rows.insert(rows.end(), transient.frequency.size(), t);
    for (std::size_t s = 0; s < transient.frequency.size(); ++s)
      sinusoids.push_back(sinusoid_component(transient, s));
    extend(joined.frequency, transient.frequency);
    extend(joined.amplitude, transient.amplitude);
    extend(joined.phase, transient.phase);
  }
  write_column(json, "time", gathered(mapped(model.transients, &Transient::time), rows));
  write_column(json, "attack", gathered(mapped(model.transients, &Transient::attack), rows));
  write_column(json, "decay", gathered(mapped(model.transients, &Transient::decay), rows));
  write_figures(json, sinusoids);
  write_column(json, "hz", joined.frequency);
  write_column(json, "amplitude", joined.amplitude);
  write_column(json, "phase", joined.phase);
  return rows;
}

/// For each row: 0 if it is the same in both models, and otherwise 1 more than its kind of change.
void write_changes(JsonWriter& json, const Side& side, Layer layer, const Indices& rows) {
  const std::size_t count = layer_count(side.model, layer);
  std::vector<std::uint8_t> kinds(count);
  std::vector<float> cents(count);
  std::vector<float> db(count);
  for (const diff::LayerDifference& changed : side.difference->layers) {
    if (changed.name != name_of(layer)) continue;
    for (const diff::Change& change : changed.changes) {
      const auto index = side.is_b ? change.index_b : change.index_a;
      if (!index || *index >= count) continue;
      kinds[*index] = 1 + static_cast<int>(change.kind);
      cents[*index] = change.by.cents;
      db[*index] = change.by.db;
    }
  }
  write_column(json, "change", gathered(kinds, rows));
  write_column(json, "changeCents", gathered(cents, rows));
  write_column(json, "changeDb", gathered(db, rows));
}

}  // namespace

void write_parts(JsonWriter& json, const Side& side, const ShareWriter& shares, Layer layer,
                 const View& view) {
  const Model& model = side.model;
  const std::vector<Component> parts = components(model, layer);
  Indices rows;
  for (std::size_t n = 0; n < parts.size(); ++n) {
    // A part beyond an end of the sound goes with that end, since an edit there selects it.
    if (std::max(parts[n].end, 0.0) >= view.start &&
        std::min(parts[n].start, model.seconds()) <= view.end)
      rows.push_back(n);
  }
  if (layer == Layer::kPartials) {
    shares.partials(json, rows);
    write_partials(json, model, gathered(parts, rows), rows, view);
  } else if (layer == Layer::kAtoms) {
    shares.atoms(json, rows);
    write_atoms(json, model, gathered(parts, rows), rows);
  } else {
    shares.transients(json, rows);
    rows = write_transients(json, model, rows);
  }
  write_column(json, "index", rows);
  if (side.difference != nullptr) write_changes(json, side, layer, rows);
}

void write_notes(JsonWriter& json, const Side& side) {
  json.key("notes").list([&] {
    for (std::size_t n = 0; n < side.notes.size(); ++n) {
      const Note& note = side.notes[n];
      json.object([&] {
        json.member("id", note.id)
            .member("start", note.start)
            .member("end", note.end)
            .member("hz", note.hz);
        if (!side.in_b.empty() && side.in_b[n] != kNone) json.member("inB", side.in_b[n]);
        write_column(json, "time", note.time);
        write_column(json, "fundamental", note.fundamental);
      });
    }
  });
}

}  // namespace partita::formats::picture
