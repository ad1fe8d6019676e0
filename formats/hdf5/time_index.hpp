// The optional group that says when each block of rows sounds.
#pragma once

#include "formats/hdf5/group_reader.hpp"
#include "formats/hdf5/group_writer.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::formats::hdf5 {

/// Takes in the rows of a kind that `rows` holds, the first of which is row `first` of the model.
void extend_time_index(std::vector<SpanIndex::Span>& blocks, std::size_t first, const Rows& rows,
                       RowKind kind);

/// Call it once the columns have been written. A kind with a single block needs no index.
void write_time_index(const GroupWriter& root, const ByKind<std::vector<SpanIndex::Span>>& blocks);

/// Empty if there is none, or if another program has changed the times since it was written.
[[nodiscard]] std::vector<SpanIndex::Span> read_time_index(const GroupReader& root, RowKind kind,
                                                           std::size_t rows);

/// What has been written so far.
[[nodiscard]] GroupReader reader_of(const GroupWriter& root);

/// Of the stored columns that the notes describe, which shows whether another program has changed
/// them. It is never 0.
[[nodiscard]] std::uint64_t digest_of_sinusoids(const GroupReader& root);

}  // namespace partita::formats::hdf5
