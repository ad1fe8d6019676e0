// Scores a transcription as mir_eval does (Raffel and others, 2014).
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include <partita/measures.hpp>

namespace partita::measures {
namespace {

constexpr double kTolerance = 0.05005;  // s: 50 ms, once a difference is rounded to 0.1 ms
constexpr double kEndShare = 0.2;       // of a note's length, if that is more

/// The size of the largest matching of notes that agree, by augmenting paths.
class Matching {
 public:
  Matching(std::span<const Note> reference, std::span<const Note> found, bool by_ends)
      : reference_(reference),
        found_(found),
        by_ends_(by_ends),
        order_(found.size()),
        matched_to_(found.size()),
        reached_from_(found.size()),
        partner_(reference.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [this](std::size_t n) { return found_[n].start; });
    for (std::size_t due = 0; due < reference.size(); ++due) size_ += augment(due) ? 1 : 0;
  }

  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  struct Step {
    std::size_t search, from;
  };

  [[nodiscard]] bool agree(const Note& due, const Note& other) const {
    const double slack = std::max(kTolerance, kEndShare * (due.end - due.start));
    return std::abs(12 * std::log2(other.hz / due.hz)) <= 0.5 &&
           (!by_ends_ || std::abs(other.end - due.end) <= slack);
  }

  bool augment(std::size_t root) {
    std::vector<std::size_t> queue{root};
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const std::size_t from = queue[next];
      const Note& due = reference_[from];
      auto n = std::ranges::lower_bound(order_, due.start - kTolerance, {},
                                        [this](std::size_t each) { return found_[each].start; });
      for (; n != order_.end() && found_[*n].start < due.start + kTolerance; ++n) {
        std::optional<Step>& step = reached_from_[*n];
        if ((step && step->search == root) || !agree(due, found_[*n])) continue;
        step = {root, from};
        if (const auto taken = matched_to_[*n]) {
          queue.push_back(*taken);
          continue;
        }
        rematch(*n);
        return true;
      }
    }
    return false;
  }

  /// Goes back along the path that has reached a free note.
  void rematch(std::size_t free) {
    for (std::optional<std::size_t> n = free; n;) {
      const std::size_t due = reached_from_[*n].value_or(Step{}).from;
      matched_to_[*n] = due;
      std::swap(n, partner_[due]);
    }
  }

  std::span<const Note> reference_, found_;
  bool by_ends_;
  std::vector<std::size_t> order_;  // of the found notes, by their starts
  std::vector<std::optional<std::size_t>> matched_to_;
  std::vector<std::optional<Step>> reached_from_;
  std::vector<std::optional<std::size_t>> partner_;  // of each note of the reference
  std::size_t size_ = 0;
};

double share(std::size_t part, std::size_t whole) {
  return whole == 0 ? 1 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace

NoteAccuracy note_accuracy(std::span<const Note> reference, std::span<const Note> found) {
  const std::size_t matched = Matching(reference, found, false).size();
  const std::size_t all = reference.size() + found.size();
  return {matched, share(matched, found.size()), share(matched, reference.size()),
          share(2 * matched, all), share(2 * Matching(reference, found, true).size(), all)};
}

}  // namespace partita::measures
