// Finds the events that sound in a block without looking at all the others.
#pragma once

#include <cstdint>
#include <vector>

#include <partita/events.hpp>
#include <partita/partials.hpp>

namespace partita::synthesis {

class SpanIndex {
 public:
  struct Span {
    double start = 0, end = 0;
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

/// When each partial or atom sounds.
[[nodiscard]] SpanIndex index_of(const Partials& partials);
[[nodiscard]] SpanIndex index_of(const Atoms& atoms);

}  // namespace partita::synthesis
