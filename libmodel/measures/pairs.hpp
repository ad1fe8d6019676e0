// What every measure asks of the two sounds that it is given.
#pragma once

#include <partita/source.hpp>

namespace partita::measures {

/// Throws `Error` unless the two have the same rate and channels, within the limits.
void require_alike(const AudioSource& reference, const AudioSource& other);

/// `source` with no more than `length` samples.
[[nodiscard]] AudioSource cut_to(AudioSource source, std::size_t length);

}  // namespace partita::measures
