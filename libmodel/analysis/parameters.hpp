// The pipeline's own parameters, which hold whichever estimators are chosen.
#pragma once

#include <vector>

#include <partita/settings.hpp>

namespace partita::analysis {

[[nodiscard]] constexpr ParameterSpec switch_spec(std::string_view name, std::string_view help) {
  return {name, "", 0, 1, 1, help, ParameterSpec::Kind::kSwitch};
}

inline constexpr ParameterSpec kSegmentLength{
    "segments.length", "s", 1, 60, 4, "length of the pieces that are analysed in parallel"};
inline constexpr auto kNotesEnabled =
    switch_spec("notes.enabled", "store the notes now, and not when a command first needs them");
inline constexpr auto kOnsetsEnabled = switch_spec("onsets.enabled", "look for onsets");
inline constexpr auto kTransientsEnabled =
    switch_spec("transients.enabled", "fill the transients layer");
inline constexpr auto kPartialsEnabled = switch_spec("partials.enabled", "fill the partials layer");
inline constexpr auto kAtomsEnabled = switch_spec("atoms.enabled", "fill the atoms layer");
inline constexpr auto kNoiseEnabled = switch_spec("noise.enabled", "fill the noise layer");

inline constexpr ParameterSpec kLowestPitch{"pitch.lowest", "Hz", 20,
                                            4000,           25,   "no voice lies below this"};
inline constexpr ParameterSpec kHighestPitch{"pitch.highest",           "Hz", 20, 4000, 2000,
                                             "no voice lies above this"};

inline constexpr ParameterSpec kResolution{
    "peaks.resolution",
    "Hz",
    2,
    200,
    8,
    "the closest bass partials to tell apart; sets the windows"};
inline constexpr ParameterSpec kPeakRange{
    "peaks.range",
    "dB",
    20,
    140,
    75,
    "how far the threshold of hearing, at its lowest, lies below the passage's level"};
inline constexpr ParameterSpec kClearance{
    "peaks.clearance",
    "Hz",
    0,
    200,
    5,
    "a peak this close to one that is 10 dB stronger is dropped"};
inline constexpr auto kExtrapolate =
    switch_spec("peaks.extrapolate",
                "replace what lies beyond an onset in a window with its linear prediction");

inline constexpr auto kMerge = switch_spec("partials.merge", "join broken and doubled tracks");
inline constexpr auto kVoices =
    switch_spec("partials.voices", "find the pitches, and group their harmonics into voices");
inline constexpr ParameterSpec kRefits{"partials.refits",
                                       "",
                                       0,
                                       20,
                                       3,
                                       "rounds of least-squares re-estimation",
                                       ParameterSpec::Kind::kInteger};
inline constexpr ParameterSpec kShortestPartial{
    "partials.shortest", "s", 0.02, 2, 0.04, "shorter tracks are left to the atoms"};
inline constexpr ParameterSpec kKnotTolerance{
    "partials.tolerance",
    "dB",
    -120,
    -10,
    -34,
    "a knot is dropped if interpolation predicts it this well"};
inline constexpr ParameterSpec kPartialBudget{"partials.budget",
                                              "numbers/s",
                                              100,
                                              1e6,
                                              7000,
                                              "the most that partials may spend on each channel"};

inline constexpr ParameterSpec kRoundingBits{
    "rounding.bits",
    "",
    4,
    24,
    8,
    "significant bits in an amplitude, and the like in other values; 24 keeps full precision",
    ParameterSpec::Kind::kInteger};

[[nodiscard]] inline std::vector<ParameterSpec> pipeline_parameters() {
  return {kSegmentLength, kNotesEnabled, kOnsetsEnabled,   kTransientsEnabled,
          kLowestPitch,   kHighestPitch, kResolution,      kPeakRange,
          kClearance,     kExtrapolate,  kPartialsEnabled, kMerge,
          kVoices,        kRefits,       kShortestPartial, kKnotTolerance,
          kPartialBudget, kAtomsEnabled, kNoiseEnabled,    kRoundingBits};
}

}  // namespace partita::analysis
