// The parts of one output, which are made in any order and wait in a temporary file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <string_view>
#include <vector>

#include "formats/io/descriptor.hpp"

namespace partita::formats {

class PartSpool {
 public:
  using ByteSink = std::function<void(std::string_view bytes)>;

  explicit PartSpool(std::size_t parts) : parts_(parts) {}

  /// Keeps what `make` hands to its sink, unless it throws. Several threads may make parts at once.
  void add(std::size_t part, const std::function<void(const ByteSink&)>& make);
  [[nodiscard]] bool has(std::size_t part) const { return parts_[part].has_value(); }
  /// Hands over a part, in the pieces in which it came.
  void read(std::size_t part, const ByteSink& sink) const;
  /// The bytes of all the parts that are kept.
  [[nodiscard]] std::uint64_t size() const { return kept_; }

 private:
  struct Piece {
    std::uint64_t offset, size;
  };

  Descriptor file_ = Descriptor::scratch();
  std::mutex mutex_;
  std::uint64_t end_ = 0, kept_ = 0;
  std::vector<std::optional<std::vector<Piece>>> parts_;
};

}  // namespace partita::formats
