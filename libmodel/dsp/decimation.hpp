// Lowers a rate by a whole factor with a short filter, whose ringing does not blur onsets.
#pragma once

#include <span>
#include <vector>

namespace partita::dsp {

/// Sample n of the result lies on sample n * factor of `signal`. It is flat and free of aliasing
/// up to 0.46 of the new rate.
[[nodiscard]] std::vector<float> decimate(std::span<const float> signal, std::size_t factor);

}  // namespace partita::dsp
