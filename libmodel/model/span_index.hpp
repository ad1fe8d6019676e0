// Finds the events that sound in a block without looking at all the others.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace partita {

class SpanIndex {
 public:
  struct Span {
    double start = 0, end = 0;

    /// Overlaps no span, until it is made to cover one.
    [[nodiscard]] static Span nothing() { return {HUGE_VAL, -HUGE_VAL}; }
    [[nodiscard]] bool overlaps(Span other) const {
      return end >= other.start && start <= other.end;
    }
    void cover(Span other) { *this = {std::min(start, other.start), std::max(end, other.end)}; }
  };

  explicit SpanIndex(std::vector<Span> spans);

  /// The indices of the spans that overlap [start, end], in order of their start.
  [[nodiscard]] std::vector<std::size_t> overlapping(double start, double end) const;

 private:
  struct Node {
    Span span;
    double latest_end;  // under this node of the implicit binary tree
    std::size_t index;
  };
  double build(std::size_t first, std::size_t last);
  void collect(std::size_t first, std::size_t last, Span wanted,
               std::vector<std::size_t>& found) const;

  std::vector<Node> nodes_;
};

}  // namespace partita
