// Makes a `ModelSource` of rows that are stored in blocks.
#pragma once

#include <memory>

#include "libmodel/model/rows.hpp"

namespace partita {

/// The rows of one kind.
struct RowStore {
  std::size_t count = 0;
  std::size_t block_rows = 1;  ///< in each block but the last
  /// The block's rows, which are valid. Rows of other kinds are ignored.
  std::function<std::shared_ptr<const Rows>(std::size_t block)> load;
  /// When each block sounds. If this is empty or returns nothing, every block is read to find out.
  std::function<std::vector<SpanIndex::Span>()> extents{};

  [[nodiscard]] std::size_t blocks() const { return (count + block_rows - 1) / block_rows; }
};

/// It holds only the blocks that its last few spans have touched. `origin` goes ahead of the
/// message of any error in the stores.
[[nodiscard]] ModelSource source_over(ModelHeader head, AudioSource residual,
                                      ByKind<RowStore> stores, const std::string& origin = {});

}  // namespace partita
