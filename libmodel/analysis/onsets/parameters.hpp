// The parameters of the onset detectors.
#pragma once

#include <partita/settings.hpp>

namespace partita::onsets {

inline constexpr ParameterSpec kGap{"onsets.gap", "s",   0.005,
                                    0.25,         0.035, "The shortest time between two onsets"};
inline constexpr ParameterSpec kRise{
    "onsets.rise", "dB", 0.1, 40, 1, "band-rise: the mean rise of the bands that makes an onset"};

}  // namespace partita::onsets
