// The parameters of the onset detectors.
#pragma once

#include <partita/settings.hpp>

namespace partita::onsets {

inline constexpr ParameterSpec kGap{"onsets.gap", "s",   0.005,
                                    0.25,         0.035, "The shortest time between two onsets"};
inline constexpr ParameterSpec kRise{
    "onsets.rise", "dB",
    0.05,          40,
    0.15,          "band-rise: the mean rise of the bands below which nothing is an onset"};
inline constexpr ParameterSpec kHysteresis{
    "onsets.hysteresis",
    "",
    0.05,
    10,
    0.5,
    "complex-domain: the upper threshold's height above the local median, in local means"};
inline constexpr ParameterSpec kAmplitudePeak{
    "onsets.amplitude_peak", "dB", 0, 40, 2, "complex-domain: how far the amplitude must rise"};
inline constexpr ParameterSpec kSubbandRise{
    "onsets.subband_rise",
    "dB",
    1,
    40,
    10,
    "subband: the rise from one frame to the next that marks a subband"};
inline constexpr ParameterSpec kSubbandShare{
    "onsets.subband_share",
    "",
    0.01,
    0.99,
    0.5,
    "subband: the share of marked subbands that makes an onset"};
inline constexpr ParameterSpec kRoebelWindow{"onsets.roebel_window",         "s", 0.01, 0.2, 0.05,
                                             "roebel: the detector's window"};
inline constexpr ParameterSpec kRoebelK{
    "onsets.roebel_k",
    "",
    1,
    6,
    1.5,
    "roebel: K, how late a peak's centre of gravity must lie; higher finds fewer"};
inline constexpr ParameterSpec kRoebelG{
    "onsets.roebel_g",
    "",
    0.1,
    10,
    2,
    "roebel: G, the confidence of the binomial test, in standard deviations"};
inline constexpr ParameterSpec kRoebelBand{
    "onsets.roebel_band",
    "Hz",
    200,
    10000,
    1500,
    "roebel: the width of the bands in which transient peaks are counted"};
inline constexpr ParameterSpec kFluxFactor{
    "onsets.flux_factor",
    "",
    1,
    20,
    1.5,
    "spectral-flux: how many times its local mean the flux must reach"};

}  // namespace partita::onsets
