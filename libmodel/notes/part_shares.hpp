// Each note's share of a model's partials, atoms and transients.
#pragma once

#include <map>

#include "libmodel/model/atom_roles.hpp"
#include "libmodel/notes/shares.hpp"

namespace partita::notes {

/// A piece with less, 34 dB under the part, is not worth a row. The others have it.
inline constexpr double kLeastPiece = 0.02;

/// The shares of the partials, atoms and transients in some rows. A note is separate once an edit
/// has given it parts of its own: it has all of those, and none of the others.
class PartShares {
 public:
  /// Both must outlive it.
  PartShares(const Rows& rows, const Shares& shares);

  [[nodiscard]] bool is_separate(std::size_t note) const { return separate_[note]; }
  /// The index of the note that has this id, or `kNone`.
  [[nodiscard]] std::int32_t index_of(std::int32_t id) const;

  void of_partial(std::size_t row, double time, std::vector<Share>& shares) const;
  /// The same for what a partial that is no note's own has at another frequency.
  void of_tone(double time, double hz, std::vector<Share>& shares) const;
  void of_atom(std::size_t row, std::vector<Share>& shares) const;
  void of_sinusoid(const Transient& transient, std::size_t sinusoid,
                   std::vector<Share>& shares) const;

 private:
  /// Whether `id` is a note's, which then has it all.
  bool is_given(std::int32_t id, std::vector<Share>& shares) const;

  const Rows& rows_;
  const Shares& shares_;
  Roles roles_;
  std::map<std::int32_t, std::size_t> indices_;  // by id
  std::vector<bool> separate_;
  std::int64_t first_step_;
  std::vector<Shares::Moment> moments_;  // every `kStep`, for the partials
};

/// The harmonic of `note` that most of a partial's energy lies on.
[[nodiscard]] std::int32_t harmonic_of(const Knots& partial, const Note& note);

}  // namespace partita::notes
