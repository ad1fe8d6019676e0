// The noise stage's parameters, and the size that they lead to.
#pragma once

#include <cstddef>

#include <partita/settings.hpp>

#include "libmodel/model/numbers.hpp"

namespace partita::noise {

inline constexpr ParameterSpec kHop{
    "noise.hop", "s", 0.002, 0.2, 0.02, "the distance between frames, before any are dropped"};
inline constexpr ParameterSpec kOrder{"noise.order",
                                      "",
                                      2,
                                      64,
                                      32,
                                      "the number of reflection coefficients",
                                      ParameterSpec::Kind::kInteger};
inline constexpr ParameterSpec kWarpCorner{
    "noise.warp_corner",
    "Hz",
    0,
    20000,
    4000,
    "the envelope is most detailed below this frequency; 0 is plain linear prediction"};
inline constexpr ParameterSpec kCoherenceBands{
    "noise.coherence_bands",
    "",
    0,
    32,
    6,
    "the number of bands in which neighbouring channels are related",
    ParameterSpec::Kind::kInteger};
inline constexpr ParameterSpec kPasses{
    "noise.passes",
    "",
    0,
    16,
    2,
    "how often the noise is rendered and corrected toward the loudness of the source's bands",
    ParameterSpec::Kind::kInteger};
inline constexpr ParameterSpec kTolerance{
    "noise.tolerance",
    "dB",
    0,
    12,
    0.02,
    "a frame is dropped if the whole sound's bands then change by less than this"};
inline constexpr ParameterSpec kSeed{
    "noise.seed", "", 0, 4294967295.0, 1, "chooses the noise", ParameterSpec::Kind::kInteger};

/// The numbers that one frame holds, for each channel.
[[nodiscard]] inline double numbers_per_frame(const Settings& settings, std::size_t channels) {
  return 1.0 *
         numbers::noise_frame(settings.integer(kOrder), settings.integer(kCoherenceBands),
                              channels) /
         channels;
}

}  // namespace partita::noise
