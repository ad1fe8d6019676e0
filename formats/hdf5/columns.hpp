// Checks of columns that have been read.
#pragma once

#include <fmt/format.h>

#include <string_view>
#include <vector>

#include <partita/error.hpp>

namespace partita::formats::hdf5 {

inline void require_count(std::string_view name, std::size_t count, std::size_t due) {
  if (count != due)
    throw Error(fmt::format("{} holds {} values where {} are due", name, count, due));
}

void require_size(std::string_view name, const auto& column, std::size_t size) {
  require_count(name, column.size(), size);
}

/// An optional column that is absent takes the `usual` value throughout.
template <class T>
void complete(std::string_view name, std::vector<T>& column, std::size_t size,
              const std::type_identity_t<T>& usual = {}) {
  if (column.empty()) column.resize(size, usual);
  require_size(name, column, size);
}

}  // namespace partita::formats::hdf5
