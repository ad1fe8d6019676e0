// Takes notes out of the sound that they share with others, so that an edit can change them alone.
#pragma once

#include "libmodel/edit/excerpt.hpp"
#include "libmodel/edit/filtering.hpp"
#include "libmodel/notes/shares.hpp"

namespace partita::edit {

/// For a while, one note's share counts as another's.
struct Loan {
  std::size_t from, to;  ///< indices into the notes
  SpanIndex::Span span;
  double fade;  ///< s on each side of the span
};

/// It describes the excerpt as it was when it was made. Notes are named by their indices in that.
class Separation {
 public:
  explicit Separation(const Excerpt& excerpt);
  Separation(const Separation&) = delete;
  Separation& operator=(const Separation&) = delete;

  [[nodiscard]] std::span<const Note> notes() const { return notes_; }

  /// Splits the partials, atoms and transients of which the `chosen` notes have a share, and gives
  /// each its pieces. The sound stays. A loan holds only from a note that is not separate.
  void separate(Excerpt& excerpt, const std::vector<bool>& chosen, std::vector<Loan> loans = {});
  [[nodiscard]] bool is_separate(std::size_t note) const { return separate_[note]; }

  /// Whether a note's share at a time and frequency is wanted.
  using Wanted = std::function<bool(std::size_t note, double time, double hz)>;
  /// The share of the noise or the residual. Neither can be marked, so both are divided anew by
  /// each edit, and the background's own level always stays.
  [[nodiscard]] Filter share_of_noise(Wanted wanted) const;

 private:
  void lend(double time, std::vector<notes::Share>& shares) const;

  std::vector<Note> notes_;
  notes::Shares shares_;
  std::vector<bool> separate_;
  std::vector<Loan> loans_;
};

}  // namespace partita::edit
