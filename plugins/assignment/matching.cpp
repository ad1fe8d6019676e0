// The Hungarian method, by shortest augmenting paths over the sparse links.
#include "plugins/assignment/matching.hpp"

#include <algorithm>
#include <limits>

namespace partita::plugin {
namespace {

constexpr auto kNobody = std::numeric_limits<std::size_t>::max();

/// Each row also has a column of its own, with no gain, which stands for staying unmatched.
class Matcher {
 public:
  Matcher(const std::vector<std::vector<Link>>& rows, std::size_t columns)
      : rows_(rows),
        columns_(columns),
        price_(columns + rows.size()),
        owner_(price_.size(), kNobody),
        held_(rows.size(), {kNobody, 0}) {}

  void add_row(std::size_t row) {
    paths_.clear();
    extend(row, 0);
    for (;;) {
      const auto nearest =
          std::min_element(paths_.begin(), paths_.end(), [](const Path& a, const Path& b) {
            return std::pair(a.settled, a.loss) < std::pair(b.settled, b.loss);
          });
      nearest->settled = true;
      const std::size_t column = nearest->link.column;
      const std::size_t owner = owner_[column];
      if (owner == kNobody) return augment(*nearest);
      extend(owner, nearest->loss + held_[owner].gain - price_[column]);
    }
  }

  [[nodiscard]] std::optional<std::size_t> column_of(std::size_t row) const {
    return held_[row].column < columns_ ? std::optional(held_[row].column) : std::nullopt;
  }

 private:
  /// The cheapest known way to hand a column over, ending with `row` taking it.
  struct Path {
    Link link;
    std::size_t row;
    double loss;
    bool settled;
  };

  std::vector<Path>::iterator path_to(std::size_t column) {
    return std::find_if(paths_.begin(), paths_.end(),
                        [&](const Path& path) { return path.link.column == column; });
  }

  void extend(std::size_t row, double loss) {
    const auto offer = [&](Link link) {
      const Path path{link, row, loss + price_[link.column] - link.gain, false};
      const auto known = path_to(link.column);
      if (known == paths_.end()) {
        paths_.push_back(path);
      } else if (!known->settled && path.loss < known->loss) {
        *known = path;
      }
    };
    for (const Link& link : rows_[row]) offer(link);
    offer({columns_ + row, 0});
  }

  void augment(Path last) {
    for (const Path& path : paths_) {
      if (path.settled) price_[path.link.column] += last.loss - path.loss;
    }
    for (;;) {
      const std::size_t freed = held_[last.row].column;
      held_[last.row] = last.link;
      owner_[last.link.column] = last.row;
      if (freed == kNobody) return;
      last = *path_to(freed);
    }
  }

  const std::vector<std::vector<Link>>& rows_;
  std::size_t columns_;
  std::vector<double> price_;
  std::vector<std::size_t> owner_;
  std::vector<Link> held_;
  std::vector<Path> paths_;
};

}  // namespace

std::vector<std::optional<std::size_t>> best_matching(const std::vector<std::vector<Link>>& rows,
                                                      std::size_t columns) {
  Matcher matcher(rows, columns);
  for (std::size_t row = 0; row < rows.size(); ++row) matcher.add_row(row);
  std::vector<std::optional<std::size_t>> matching(rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row) matching[row] = matcher.column_of(row);
  return matching;
}

}  // namespace partita::plugin
