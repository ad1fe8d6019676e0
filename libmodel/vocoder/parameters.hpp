// The parameters of the engine and of `heap`.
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

inline constexpr ParameterSpec kHeapWindow{"heap.window", "s", 0.01, 0.2, 0.058, "The long window"};
inline constexpr ParameterSpec kHeapAttacks{
    "heap.attacks", "", 0, 1, 1, "Let attacks through unstretched", Kind::kSwitch};
inline constexpr ParameterSpec kHeapLock{
    "heap.lock", "", 0, 1, 0.3, "How far each frame pulls harmonics toward their waveform"};
inline constexpr ParameterSpec kHeapResolve{
    "heap.resolve", "", 0, 1, 1, "Part deep notes and close steady tones with longer windows",
    Kind::kSwitch};
inline constexpr ParameterSpec kHeapIterations{
    "heap.iterations", "", 0, 32, 3, "Projections toward the source's magnitudes", Kind::kInteger};
inline constexpr ParameterSpec kHeapSharpen{
    "heap.sharpen", "", 0, 1, 1, "Restore fast changes of level with a short window",
    Kind::kSwitch};
inline constexpr ParameterSpec kHeapNoise{
    "heap.noise", "", 0, 1, 1, "Renew stretched noise, so that it does not ring", Kind::kSwitch};
inline constexpr ParameterSpec kHeapSmooth{
    "heap.smooth", "", 0, 1, 1, "Keep a voice as periodic as it was", Kind::kSwitch};
inline constexpr ParameterSpec kHeapGain{
    "heap.gain", "", 0, 1, 1, "Match the source's level in auditory bands", Kind::kSwitch};

}  // namespace partita::vocoder
