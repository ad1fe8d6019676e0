// The note network's input: log-magnitude spectra on a scale of keys, relative to the local level.
// datasets/notes/network.py computes the same for training, and the two must change together.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <partita/audio.hpp>

namespace partita::transcription {

inline constexpr int kRate = 16000;
inline constexpr int kHop = 256;  ///< frame n is centred on sample n * kHop
inline constexpr int kLowestKey = 21, kKeys = 88;

inline constexpr int kBinsPerKey = 3;
/// From a key's bin to those at 1/3, 1/2, 1, 3/2 and 2 to 8 times its frequency.
inline constexpr std::array kHarmonicShifts{-57, -36, 0, 21, 36, 57, 72, 84, 93, 101, 108};
inline constexpr int kTaps = 5;  ///< bins that are read about each of those
inline constexpr int kBins =
    kBinsPerKey * (kKeys - 1) + kTaps + kHarmonicShifts.back() - kHarmonicShifts.front();
/// For each bin: a long window's magnitude, a short one's, and the rise of the first.
inline constexpr int kSpectra = 3;
/// The frames to each side over which the level is taken.
inline constexpr int kLevelReach = 62;

using FeatureFrame = std::array<float, std::size_t{kBins} * kSpectra>;

/// Frames `first` up to `last` of a sound at `kRate`. The powers of its channels are averaged.
/// In the local level, no frame counts for more than the RMS amplitude `loudest`.
[[nodiscard]] std::vector<FeatureFrame> features(const Audio& audio, int first, int last,
                                                 double loudest);

}  // namespace partita::transcription
