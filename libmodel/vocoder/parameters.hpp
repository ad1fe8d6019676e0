// The parameters of the vocoders.
#pragma once

#include <partita/settings.hpp>

namespace partita::vocoder {

using Kind = ParameterSpec::Kind;

inline constexpr ParameterSpec kBypass{
    "vocoder.bypass", "", 0, 1, 1, "Copy the input when nothing is to change", Kind::kSwitch};
inline constexpr ParameterSpec kRules{
    "vocoder.rules",
    "",
    0,
    1,
    1,
    "Apply the phase and transient rules; 0 leaves the bare transform",
    Kind::kSwitch};

inline constexpr ParameterSpec kClassicWindow{
    "classic.window", "s", 0.002, 0.2, 0.0464, "The window; the hop is a quarter of it"};
inline constexpr ParameterSpec kLockedWindow{"locked.window", "s",         0.002, 0.2,
                                             0.0464,          "The window"};
inline constexpr ParameterSpec kLockedOverlap{
    "locked.overlap", "", 4, 16, 8, "The window over the longer of the two hops, in gabor too",
    Kind::kInteger};
inline constexpr ParameterSpec kGaborWindow{
    "gabor.window", "s", 0.002, 0.2, 0.0232, "The window of the vocoder for what the atoms leave"};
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

inline constexpr ParameterSpec kHeapWindow{"heap.window", "s", 0.01, 0.2, 0.058, "The long window"};
inline constexpr ParameterSpec kHeapAttacks{
    "heap.attacks", "", 0, 1, 1, "Let attacks through unstretched", Kind::kSwitch};
inline constexpr ParameterSpec kHeapLock{
    "heap.lock", "", 0, 1, 0.3, "How far each frame pulls harmonics toward their waveform"};
inline constexpr ParameterSpec kHeapIterations{
    "heap.iterations", "", 0, 32, 3, "Projections toward the source's magnitudes", Kind::kInteger};
inline constexpr ParameterSpec kHeapSharpen{
    "heap.sharpen", "", 0, 1, 1, "Restore fast changes of level with a short window",
    Kind::kSwitch};
inline constexpr ParameterSpec kHeapNoise{
    "heap.noise", "", 0, 1, 1, "Renew stretched noise, so that it does not ring", Kind::kSwitch};
inline constexpr ParameterSpec kHeapGain{
    "heap.gain", "", 0, 1, 1, "Match the source's level in auditory bands", Kind::kSwitch};

}  // namespace partita::vocoder
