// The moments of two takes that meet, for what treats both alike.
#pragma once

#include <vector>

#include <partita/alignment.hpp>

namespace partita::alignment {

/// Seconds of `a` and of `b`, from their starts to their ends. A much longer lead-in or tail of one
/// take is left out, since nothing meets it.
[[nodiscard]] std::vector<TimeMap::Anchor> meetings(const AudioSource& a, const AudioSource& b,
                                                    const Listener& listener);

}  // namespace partita::alignment
