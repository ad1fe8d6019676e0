// Picking one curve out of a sorted list of points.
#pragma once

#include <algorithm>
#include <type_traits>

#include <partita/notes.hpp>

namespace partita::formats {

/// The points whose `member`, by which they are sorted, is `value`.
template <class T>
[[nodiscard]] std::span<const NotePoint> points_with(std::span<const NotePoint> points,
                                                     T NotePoint::*member,
                                                     std::type_identity_t<T> value) {
  return {std::ranges::lower_bound(points, value, {}, member),
          std::ranges::upper_bound(points, value, {}, member)};
}

}  // namespace partita::formats
