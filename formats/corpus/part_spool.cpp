#include "formats/corpus/part_spool.hpp"

#include <string>
#include <utility>

namespace partita::formats {

void PartSpool::add(std::size_t part, const std::function<void(const ByteSink&)>& make) {
  std::vector<Piece> pieces;
  make([&](std::string_view bytes) {
    const std::lock_guard lock(mutex_);
    naming("the temporary table", [&] { file_.write_at(end_, bytes.data(), bytes.size()); });
    pieces.push_back({std::exchange(end_, end_ + bytes.size()), bytes.size()});
  });
  const std::lock_guard lock(mutex_);
  for (const Piece& piece : pieces) kept_ += piece.size;
  parts_.at(part) = std::move(pieces);
}

void PartSpool::read(std::size_t part, const ByteSink& sink) const {
  std::string bytes;
  for (const auto [offset, size] : parts_[part].value_or(std::vector<Piece>())) {
    bytes.resize(size);
    naming("the temporary table",
           [&, at = offset] { file_.read_at(at, bytes.data(), bytes.size()); });
    sink(bytes);
  }
}

}  // namespace partita::formats
