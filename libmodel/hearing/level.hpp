// How loud a recording is. Every threshold of the analysis and the coder is relative to this.
#pragma once

#include <cstdint>

#include <partita/audio.hpp>

namespace partita::hearing {

/// The mean square of samples [first, last) over all channels. Silence lies outside the sound.
[[nodiscard]] double mean_square(const Audio& audio, std::int64_t first, std::int64_t last);

/// The RMS amplitude that one 100 ms block in twenty exceeds, among those that are not silent.
[[nodiscard]] double loud_level(const Audio& audio);

}  // namespace partita::hearing
