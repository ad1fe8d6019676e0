// The parameters of the papers' vocoders.
#pragma once

#include "libmodel/vocoder/parameters.hpp"

namespace partita::vocoder {

inline constexpr ParameterSpec kClassicWindow{
    "classic.window", "s", 0.002, 0.2, 0.0464, "The window; the hop is a quarter of it"};
inline constexpr ParameterSpec kLockedWindow{"locked.window", "s",         0.002, 0.2,
                                             0.0464,          "The window"};
inline constexpr ParameterSpec kLockedOverlap{
    "locked.overlap", "", 4, 16, 8, "The window over the longer of the two hops, in gabor too",
    Kind::kInteger};
inline constexpr ParameterSpec kGaborWindow{
    "gabor.window", "s", 0.002, 0.2, 0.0232, "The window of the vocoder for what the atoms leave"};
inline constexpr ParameterSpec kGaborCoherent{"gabor.coherent",
                                              "",
                                              0,
                                              1,
                                              1,
                                              "Keep the atoms of one tone in step and in tune, "
                                              "which holds its level; off is the paper's rule",
                                              Kind::kSwitch};
inline constexpr ParameterSpec kRoebelGain{
    "roebel.gain", "", 1, 4, 1.5, "The gain of the transient bins in the frame that resets them"};
inline constexpr ParameterSpec kNsgfWindow{
    "nsgf.window", "s", 0,
    0.012,         0,   "The shortest of the five windows; 0 takes the paper's for the rate"};
inline constexpr ParameterSpec kNsgfTolerance{
    "nsgf.tolerance",
    "dB",
    0,
    60,
    2,
    "How far a channel must rise at an onset to take the source's phase"};

}  // namespace partita::vocoder
