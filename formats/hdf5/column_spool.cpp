#include "formats/hdf5/column_spool.hpp"

#include <algorithm>
#include <numeric>

#include "formats/hdf5/chunk_filters.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::formats::hdf5 {

std::size_t ChunkSpool::add(std::vector<std::byte> values, std::size_t chunk_bytes,
                            std::size_t element_bytes) {
  constexpr std::size_t kChunksAtOnce = 32;
  waiting_.push_back({std::move(values), chunk_bytes, element_bytes});
  const std::size_t number = offsets_.size() - 1 + waiting_.size() - 1;
  if (waiting_.size() == kChunksAtOnce) flush();
  return number;
}

void ChunkSpool::flush() {
  std::vector<std::vector<std::uint8_t>> packed(waiting_.size());
  dsp::parallel_for(packed.size(), [&](std::size_t n) {
    const Waiting chunk = std::move(waiting_[n]);
    packed[n] = filter_chunk(chunk.values, chunk.chunk_bytes, chunk.element_bytes);
  });
  waiting_.clear();
  for (const auto& chunk : packed) {
    naming("its temporary copy",
           [&] { file_.write_at(offsets_.back(), chunk.data(), chunk.size()); });
    offsets_.push_back(offsets_.back() + chunk.size());
  }
}

std::vector<char> ChunkSpool::stored(std::size_t number) const {
  std::vector<char> bytes(offsets_[number + 1] - offsets_[number]);
  file_.read_at(offsets_[number], bytes.data(), bytes.size());
  return bytes;
}

ColumnSpool::ColumnSpool(ChunkSpool& spool, std::size_t element_bytes, std::size_t width)
    : spool_(spool),
      element_bytes_(element_bytes),
      row_bytes_(element_bytes * width),
      full_chunk_rows_(std::max<std::size_t>(kChunkBytes / row_bytes_, 1)) {}

void ColumnSpool::append(std::span<const std::byte> values) {
  const std::size_t chunk_bytes = full_chunk_rows_ * row_bytes_;
  bytes_ += values.size();
  while (!values.empty()) {
    const auto part = values.first(std::min(values.size(), chunk_bytes - tail_.size()));
    tail_.insert(tail_.end(), part.begin(), part.end());
    values = values.subspan(part.size());
    if (tail_.size() == chunk_bytes)
      chunks_.push_back(spool_.add(std::exchange(tail_, {}), chunk_bytes, element_bytes_));
  }
}

void ColumnSpool::fill_to(std::size_t rows, std::byte byte) {
  while (this->rows() < rows)
    append(std::vector(std::min(rows - this->rows(), full_chunk_rows_) * row_bytes_, byte));
}

void ColumnSpool::finish() {
  if (tail_.empty()) return;
  chunks_.push_back(
      spool_.add(std::exchange(tail_, {}), chunk_rows() * row_bytes_, element_bytes_));
}

void ColumnSpool::write(hid_t dataset, std::vector<hsize_t> origin, std::size_t axis) const {
  for (const std::size_t number : chunks_) {
    const std::vector<char> chunk = spool_.stored(number);
    checked(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, origin.data(), chunk.size(), chunk.data()));
    origin[axis] += chunk_rows();
  }
}

void RowWriter::append(const Layout& layout, std::span<const std::byte> values) {
  if (before_ == size_) return;
  // Even an empty column takes its place, so that the order of columns is always the schema's.
  auto column = std::ranges::find(columns_, layout.name, [](auto& c) { return c.layout.name; });
  if (column == columns_.end()) {
    const auto width = std::reduce(layout.row.begin(), layout.row.end(), 1ULL, std::multiplies<>());
    if (width == 0) return;
    columns_.push_back({layout, {spool_, layout.element_bytes, width}});
    column = columns_.end() - 1;
  }
  if (values.empty()) return;
  column->values.fill_to(before_, layout.absent);
  column->values.append(values);
}

RowWriter& RowWriter::points(const std::vector<std::uint64_t>& offsets, const char* name,
                             const char* /*counted_by*/) {
  auto& [starts, points] = points_[name];
  if (!points) {
    starts = std::make_unique<RowWriter>(spool_);
    points = std::make_unique<RowWriter>(spool_);
  }
  std::vector<std::uint64_t> more(offsets.begin() + (starts->size() == 0 ? 0 : 1), offsets.end());
  for (std::uint64_t& offset : more) offset += points->size();
  starts->begin(more.size());
  starts->column(name, "index", more);
  points->begin(offsets.back());
  return *points;
}

void RowWriter::drop(std::string_view name) {
  for (Column& column : columns_) column.dropped |= column.layout.name == name;
}

void RowWriter::finish() {
  for (Column& column : columns_) {
    column.dropped |= column.values.rows() == 0;
    if (column.dropped) continue;
    column.values.fill_to(size_, column.layout.absent);
    column.values.finish();
  }
  for (const auto& [name, run] : points_) {
    run.offsets->finish();
    run.points->finish();
  }
}

void RowWriter::write(const GroupWriter& group) const {
  for (const auto& [name, run] : points_) {
    run.offsets->write(group);
    run.points->write(group);
  }
  for (const auto& [layout, values, dropped] : columns_) {
    if (dropped) continue;
    std::vector<hsize_t> shape{size_};
    shape.insert(shape.end(), layout.row.begin(), layout.row.end());
    std::vector<hsize_t> chunk = shape;
    chunk[0] = values.chunk_rows();
    values.write(
        group.dataset(std::string(layout.name).c_str(), layout.unit, layout.type(), shape, chunk),
        std::vector<hsize_t>(shape.size()), 0);
  }
}

}  // namespace partita::formats::hdf5
