// A note as the player reads it: tones on an even grid of frames, the noise that they leave, and
// how to sustain and release both.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "libmodel/dsp/stft.hpp"
#include "libmodel/dsp/window_lengths.hpp"

namespace partita::player {

inline constexpr std::size_t kStereo = 2;

/// Frames from one window of noise to the next, which it overlaps by half.
inline constexpr int kNoiseHop = 4;
/// Frames that are kept ahead of the attack, so that no window meets a cut there.
inline constexpr int kLeadIn = 4 * kNoiseHop;

/// The samples in a frame: about 3 ms. Controls act from frame to frame.
[[nodiscard]] inline std::size_t frame_length(int rate) {
  return dsp::fast_fft_size(std::lround(dsp::kShortWindowSeconds * rate / (2 * kNoiseHop)));
}

/// Slot h - 1 belongs to harmonic h in every patch, which is what a morph pairs. Any other partial
/// takes a free slot after those.
inline constexpr std::size_t kHarmonicSlots = 256, kFreeSlots = 128;
/// Higher ones count as the last.
inline constexpr std::size_t kMostHarmonics = 1024;

/// Levels are steered in octaves of harmonics: 1, 2-3, 4-7 and so on.
inline constexpr std::size_t kBands = 8;
using Bands = std::array<float, kBands>;

[[nodiscard]] inline std::size_t band_of(std::size_t harmonic) {
  return std::min<std::size_t>(std::bit_width(harmonic / 2), kBands - 1);
}

/// One partial at one frame. Phases are in turns.
struct Tone {
  [[nodiscard]] float power() const {
    return (dsp::square(amplitude[0]) + dsp::square(amplitude[1])) / 2;
  }

  std::uint16_t slot = 0;
  std::uint16_t harmonic = 0;  ///< the nearest, and at least 1
  float hz = 0;
  std::array<float, kStereo> amplitude{}, phase{};
  /// How far the phase has run ahead of `hz` since the frame before. It is not transposed.
  std::array<float, kStereo> slip{};
};

struct ToneTable {
  [[nodiscard]] int frames() const { return static_cast<int>(offsets.size()) - 1; }
  [[nodiscard]] std::span<const Tone> at(int frame) const {
    return std::span(tones).subspan(offsets[frame], offsets[frame + 1] - offsets[frame]);
  }

  std::vector<std::size_t> offsets{0};
  std::vector<Tone> tones;
};

/// Short-time spectra of all that the tones leave, each as an envelope times a white excitation.
struct NoiseTable {
  std::size_t windows = 0, bins = 0;
  std::vector<float> envelope;           ///< [window][channel][bin]
  std::vector<dsp::Complex> excitation;  ///< the same shape
  std::vector<std::uint16_t> harmonic;   ///< the nearest to each bin, and at least 1
  float coherence = 0;                   ///< of the two channels' excitations
};

/// The frames through which a held note wanders, and their slow trends, which it takes out.
struct Sustain {
  int first = 0, last = 0;
  std::vector<int> turns;  ///< rising: the frames at which it may change direction

  std::vector<Bands> level;  ///< amplitude, from frame `first` on
  std::vector<float> drift;  ///< semitones off the note's centre, likewise
  Bands typical{};           ///< the level at which it settles
  Bands decay{};             ///< a factor for each frame; 1 unless the note is struck
};

struct Release {
  std::vector<Bands> gains;    ///< for each frame after the key rises, down to silence
  std::vector<Bands> damping;  ///< the same for where the recording ends
};

struct Patch {
  int rate = 0;
  std::size_t channels = 0;
  double hz = 0;            ///< the centre of its pitch
  double start = 0;         ///< s in the model, at frame `kLeadIn`
  int end = 0;              ///< the frame until which it was played
  std::size_t fade_in = 0;  ///< samples
  float peak = 0;           ///< the amplitude of all tones together

  std::vector<float> pitch;     ///< semitones off `hz`, for each frame
  std::vector<float> spectrum;  ///< the mean amplitude about each harmonic, from the first on
  ToneTable tones;
  NoiseTable noise;
  Sustain sustain;
  Release release;
};

/// The whole frames in so many milliseconds, at any rate.
[[nodiscard]] constexpr int frames_in(int milliseconds) {
  return static_cast<int>(milliseconds * 2 * kNoiseHop / (1000 * dsp::kShortWindowSeconds));
}

}  // namespace partita::player
