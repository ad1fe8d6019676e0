// Copying rows between the layers' columns.
#include <algorithm>

#include "libmodel/model/atom_roles.hpp"
#include "libmodel/model/rows.hpp"

namespace partita {
namespace {

constexpr float kMarkedRiseDb = 6;

/// Appends rows [first, last) of a column that has `rows` rows of any width.
template <class T>
void append_values(std::vector<T>& to, const std::vector<T>& from, std::size_t rows,
                   std::size_t first, std::size_t last) {
  if (first == last) return;
  const std::size_t width = from.size() / rows;
  to.insert(to.end(), from.begin() + first * width, from.begin() + last * width);
}

void optional_push(std::vector<std::int32_t>& column, std::size_t rows, std::int32_t value) {
  if (column.empty() && value == kNone) return;
  column.resize(rows, kNone);
  column.push_back(value);
}

}  // namespace

void Knots::append(const Knots& other, std::size_t first, std::size_t last) {
  for (const auto column : {&Knots::bandwidth, &Knots::rotation}) {
    if (first == last || ((this->*column).empty() && (other.*column).empty())) continue;
    (this->*column).resize(size());
    append_values(this->*column, other.*column, other.size(), first, last);
    (this->*column).resize(size() + last - first);
  }
  for (const auto column : {&Knots::frequency, &Knots::amplitude, &Knots::phase}) {
    append_values(this->*column, other.*column, other.size(), first, last);
  }
  append_values(time, other.time, other.size(), first, last);
}

Partial tags_of(const Partials& partials, std::size_t row) {
  Partial partial;
  for (const auto& [column, tag] : kPartialTags) partial.*tag = tag_of(partials.*column, row);
  return partial;
}

Partial Partials::at(std::size_t index) const {
  Partial partial = tags_of(*this, index);
  partial.append(knots, offsets[index], offsets[index + 1]);
  return partial;
}

void Partials::push_back(const Partial& partial) {
  for (const auto& [column, tag] : kPartialTags) optional_push(this->*column, size(), partial.*tag);
  knots.append(partial, 0, partial.size());
  offsets.push_back(knots.size());
}

bool Onset::marks(double hz) const { return rise_at(*this, hz) >= kMarkedRiseDb; }

void Atoms::append(const Atoms& other, std::size_t first, std::size_t last) {
  if (!note.empty() || !other.note.empty()) {
    for (std::size_t n = first; n < last; ++n)
      optional_push(note, size() + n - first, tag_of(other.note, n));
  }
  for (const auto column :
       {&Atoms::duration, &Atoms::frequency, &Atoms::amplitude, &Atoms::phase}) {
    append_values(this->*column, other.*column, other.size(), first, last);
  }
  append_values(time, other.time, other.size(), first, last);
}

void Noise::append(const Noise& other, std::size_t first, std::size_t last) {
  if (empty()) {
    warp = other.warp;
    order = other.order;
    seed = other.seed;
    coherence_bands = other.coherence_bands;
  }
  for (const auto column :
       {&Noise::gain, &Noise::reflection, &Noise::coherence, &Noise::coherence_phase}) {
    append_values(this->*column, other.*column, other.size(), first, last);
  }
  append_values(time, other.time, other.size(), first, last);
}

}  // namespace partita
