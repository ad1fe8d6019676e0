// The atoms stage's parameters.
#pragma once

#include <partita/settings.hpp>

namespace partita::atoms {

inline constexpr ParameterSpec kBudget{
    "atoms.budget",
    "numbers/s",
    0,
    1e7,
    13000,
    "the size of the whole model for each channel; atoms spend what the other layers leave"};
inline constexpr ParameterSpec kShortest{
    "atoms.shortest", "s",
    0.0005,           0.4,
    0.0029,           "the shortest scale, taken to a power of two samples"};
inline constexpr ParameterSpec kLongest{
    "atoms.longest", "s", 0.0005, 0.4, 0.093, "the longest scale, taken to a power of two samples"};
inline constexpr ParameterSpec kOverlap{
    "atoms.overlap",
    "",
    2,
    1024,
    4,
    "the most positions searched within one atom's length; 1024 searches the whole grid",
    ParameterSpec::Kind::kInteger};
inline constexpr ParameterSpec kHighest{
    "atoms.highest", "Hz", 20, 1e6, 24000, "no atom lies above this frequency"};
inline constexpr ParameterSpec kWhitening{
    "atoms.whitening",
    "",
    0,
    1,
    0.5,
    "how far the spectrum is flattened before an atom is chosen; 0 chooses by energy"};
inline constexpr ParameterSpec kBaseline{
    "atoms.baseline",
    "",
    0,
    1,
    0,
    "flatten only a straight baseline, as Derrien does, in place of each auditory band",
    ParameterSpec::Kind::kSwitch};
inline constexpr ParameterSpec kSnr{
    "atoms.snr", "dB", 0, 140, 60, "stop once the remainder is this far below the source"};
inline constexpr ParameterSpec kProminence{
    "atoms.prominence",
    "dB",
    0,
    40,
    0,
    "an atom must correlate this much better with the remainder than its neighbours do; 0 is off"};
inline constexpr ParameterSpec kMasking{
    "atoms.masking", "dB", 0, 140, 40, "an atom this far below the source in its band is masked"};
inline constexpr ParameterSpec kAttackWeight{
    "atoms.attack_weight", "dB", 0, 40, 6, "the preference for the first moments of an attack"};
inline constexpr ParameterSpec kGuard{
    "atoms.guard",
    "",
    0,
    1,
    1,
    "forbid atoms that would sound ahead of an onset, or above the source",
    ParameterSpec::Kind::kSwitch};
inline constexpr ParameterSpec kRefits{"atoms.refits",
                                       "",
                                       0,
                                       20,
                                       1,
                                       "rounds in which each atom is fitted again at the end",
                                       ParameterSpec::Kind::kInteger};

}  // namespace partita::atoms
