#include "libmodel/transform/excerpt.hpp"

#include <algorithm>

namespace partita::transform {

SpanExcerpt Excerpter::between(double start, double end) const {
  SpanExcerpt part;
  part.model.rate = model_.rate;
  part.model.channels = model_.channels;
  const Partials& partials = model_.partials;
  const double* times = partials.knots.time.data();
  for (const std::size_t p : partials_.overlapping(start, end)) {
    const double* own = times + partials.offsets[p];
    const double* own_end = times + partials.offsets[p + 1];
    const std::size_t first = std::upper_bound(own + 1, own_end, start) - times - 1;
    const std::size_t last = std::lower_bound(own, own_end - 1, end) - times + 1;
    part.model.partials.knots.append(partials.knots, first, last);
    part.model.partials.offsets.push_back(part.model.partials.knots.size());
    for (std::size_t k = first; k < last; ++k) part.knots.push_back(k);
  }
  part.model.onsets.assign(std::ranges::lower_bound(model_.onsets, start, {}, &Onset::time),
                           std::ranges::upper_bound(model_.onsets, end, {}, &Onset::time));
  part.atoms = atoms_.overlapping(start, end);
  for (const std::size_t i : part.atoms) part.model.atoms.append(model_.atoms, i, i + 1);
  return part;
}

void Amplitudes::take(const SpanExcerpt& part, double start, double end) {
  const Rows& from = part.model;
  const auto copy = [&](std::span<const double> times, std::span<const std::size_t> rows,
                        std::span<const float> column, std::span<float> into) {
    for (std::size_t n = 0; n < rows.size(); ++n) {
      if (times[n] < start || times[n] >= end) continue;
      std::copy_n(&column[n * from.channels], from.channels, &into[rows[n] * from.channels]);
    }
  };
  copy(from.partials.knots.time, part.knots, from.partials.knots.amplitude, knots);
  copy(from.partials.knots.time, part.knots, from.partials.knots.phase, knot_phases);
  copy(from.atoms.time, part.atoms, from.atoms.amplitude, atoms);
  copy(from.atoms.time, part.atoms, from.atoms.phase, atom_phases);
}

}  // namespace partita::transform
