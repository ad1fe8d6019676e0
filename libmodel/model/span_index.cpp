#include "libmodel/model/span_index.hpp"

#include <algorithm>
#include <limits>

namespace partita {

SpanIndex::SpanIndex(std::vector<Span> spans) {
  nodes_.reserve(spans.size());
  for (const Span& span : spans) nodes_.push_back({span, 0, nodes_.size()});
  spans = std::vector<Span>();  // makes room for the sort, which takes as much again
  std::stable_sort(nodes_.begin(), nodes_.end(),
                   [](const Node& a, const Node& b) { return a.span.start < b.span.start; });
  build(0, nodes_.size());
}

double SpanIndex::build(std::size_t first, std::size_t last) {
  if (first == last) return std::numeric_limits<double>::lowest();
  const std::size_t middle = (first + last) / 2;
  Node& node = nodes_[middle];
  return node.latest_end = std::max({node.span.end, build(first, middle), build(middle + 1, last)});
}

void SpanIndex::collect(std::size_t first, std::size_t last, Span wanted,
                        std::vector<std::size_t>& found) const {
  if (first == last) return;
  const std::size_t middle = (first + last) / 2;
  const Node& node = nodes_[middle];
  if (node.latest_end < wanted.start) return;
  collect(first, middle, wanted, found);
  if (node.span.start > wanted.end) return;
  if (node.span.end >= wanted.start) found.push_back(node.index);
  collect(middle + 1, last, wanted, found);
}

std::vector<std::size_t> SpanIndex::overlapping(double start, double end) const {
  std::vector<std::size_t> found;
  collect(0, nodes_.size(), {start, end}, found);
  return found;
}

}  // namespace partita
