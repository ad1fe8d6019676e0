#include "formats/hdf5/time_index.hpp"

#include "formats/hdf5/schema.hpp"

namespace partita::formats::hdf5 {
namespace {

/// Of the columns that decide when rows sound.
std::optional<std::uint64_t> digest_of(const GroupReader& root, const RowGroup& layout) {
  const std::optional<GroupReader> group = root.group(layout.name);
  if (!group) return std::nullopt;
  std::optional<std::uint64_t> digest = layout.block_rows;
  for (const char* name : {"offsets", "time", "duration", "attack", "decay"}) {
    const auto column = group->dataset(name);
    if (column && digest) digest = column->digest(*digest);
  }
  return digest;
}

}  // namespace

GroupReader reader_of(const GroupWriter& root) {
  return {Handle(H5Gopen2(root.id(), ".", H5P_DEFAULT)), ""};
}

std::uint64_t digest_of_sinusoids(const GroupReader& root) {
  std::uint64_t digest = 0;
  for (const char* layer : {"partials", "atoms"}) {
    const std::optional<GroupReader> group = root.group(layer);
    for (const char* name : {"time", "frequency", "amplitude"}) {
      const auto column = group ? group->dataset(name) : std::nullopt;
      if (column) digest = column->digest(digest).value_or(0);
    }
  }
  return digest | 1;
}

void extend_time_index(std::vector<SpanIndex::Span>& blocks, std::size_t first, const Rows& rows,
                       RowKind kind) {
  const std::size_t count = row_count(rows, kind);
  for (std::size_t row = 0; row < count; ++row) {
    if ((first + row) % kRowGroups[kind].block_rows == 0)
      blocks.push_back(SpanIndex::Span::nothing());
    blocks.back().cover(extent_of(rows, kind, row));
  }
}

void write_time_index(const GroupWriter& root, const ByKind<std::vector<SpanIndex::Span>>& blocks) {
  const GroupReader written = reader_of(root);
  std::optional<GroupWriter> index;
  for (const RowKind kind : kRowKinds) {
    if (blocks[kind].size() < 2) continue;
    if (!index) index.emplace(root.group("index"));
    std::vector<double> times;
    for (const auto [start, end] : blocks[kind]) times.insert(times.end(), {start, end});
    const RowGroup& layout = kRowGroups[kind];
    index->column(layout.name, "s", times, {2});
    if (const auto digest = digest_of(written, layout)) index->number(layout.name, *digest);
  }
}

std::vector<SpanIndex::Span> read_time_index(const GroupReader& root, RowKind kind,
                                             std::size_t rows) {
  const RowGroup& layout = kRowGroups[kind];
  const std::optional<GroupReader> index = root.group("index");
  const auto digest = index ? index->number<std::uint64_t>(layout.name) : std::nullopt;
  if (!index || !digest || digest != digest_of(root, layout)) return {};
  std::vector<double> times;
  index->column(layout.name, "s", times, {2});
  std::vector<SpanIndex::Span> blocks;
  for (std::size_t n = 0; n < times.size() && times[n] <= times[n + 1]; n += 2)
    blocks.push_back({times[n], times[n + 1]});
  if (blocks.size() != (rows + layout.block_rows - 1) / layout.block_rows) return {};
  return blocks;
}

}  // namespace partita::formats::hdf5
