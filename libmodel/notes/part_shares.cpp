#include "libmodel/notes/part_shares.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/contour.hpp"

namespace partita::notes {

PartShares::PartShares(const Rows& rows, const Shares& shares)
    : rows_(rows),
      shares_(shares),
      roles_(rows),
      separate_(shares.notes().size()),
      first_step_(std::llround(std::floor(shares.span().start / kStep))),
      moments_(std::llround(std::ceil(shares.span().end / kStep)) - first_step_ + 1) {
  for (std::size_t n = 0; n < separate_.size(); ++n) indices_[shares.notes()[n].id] = n;
  const auto mark = [this](std::int32_t id) {
    if (const std::int32_t note = index_of(id); note != kNone) separate_[note] = true;
  };
  std::ranges::for_each(rows.partials.note, mark);
  std::ranges::for_each(rows.atoms.note, mark);
  std::ranges::for_each(rows.transients, mark, &Transient::note);
  dsp::parallel_for(moments_.size(), [&](std::size_t n) {
    moments_[n] =
        shares.at(static_cast<double>(first_step_ + static_cast<std::int64_t>(n)) * kStep);
  });
}

std::int32_t PartShares::index_of(std::int32_t id) const {
  const auto found = id == kNone ? indices_.end() : indices_.find(id);
  return found == indices_.end() ? kNone : static_cast<std::int32_t>(found->second);
}

bool PartShares::is_given(std::int32_t id, std::vector<Share>& shares) const {
  shares.clear();
  if (const std::int32_t note = index_of(id); note != kNone)
    shares.push_back({static_cast<std::size_t>(note), 1});
  return !shares.empty();
}

void PartShares::of_partial(std::size_t row, double time, std::vector<Share>& shares) const {
  if (is_given(tag_of(rows_.partials.note, row), shares)) return;
  of_tone(time, tone_at(rows_.partials, row, time).hz, shares);
}

void PartShares::of_tone(double time, double hz, std::vector<Share>& shares) const {
  shares.clear();
  const std::int64_t step = std::llround(time / kStep) - first_step_;
  if (step >= 0 && step < std::ssize(moments_))
    moments_[step].divide(std::max(hz, 0.0), shares, separate_, true);
}

void PartShares::of_atom(std::size_t row, std::vector<Share>& shares) const {
  const Atoms& atoms = rows_.atoms;
  if (is_given(tag_of(atoms.note, row), shares)) return;
  shares_.at(atoms.time[row], atoms.duration[row])
      .divide(atoms.frequency[row], shares, separate_, roles_.of_atom(row) == Role::kFittingError);
}

void PartShares::of_sinusoid(const Transient& transient, std::size_t sinusoid,
                             std::vector<Share>& shares) const {
  if (is_given(transient.note, shares)) return;
  // About the length of a Hann window that has the envelope's bandwidth.
  const double window = std::min<double>(2 * (transient.attack + transient.decay), kWindowSeconds);
  shares_.at(transient.time + transient.attack, window)
      .divide(transient.frequency[sinusoid], shares, separate_);
}

std::int32_t harmonic_of(const Knots& partial, const Note& note) {
  std::vector<dsp::Weighted> places;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    const double span = partial.time[std::min(k + 1, partial.size() - 1)] -
                        partial.time[k - std::min<std::size_t>(k, 1)];
    places.push_back(
        {static_cast<double>(harmonic_near(note, partial.time[k], partial.frequency[k])),
         span * knot_power(partial, k)});
  }
  return static_cast<std::int32_t>(dsp::scatter_of(std::move(places)).median);
}

}  // namespace partita::notes
