// Short events: onsets, the transients layer and the atoms layer.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <partita/partials.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The lower edges of the bands in which onsets are described. The last band has no upper edge.
inline constexpr std::array<float, 16> kOnsetBandsHz{
    0, 100, 200, 350, 550, 800, 1100, 1500, 2000, 2700, 3600, 4800, 6400, 8500, 11500, 15500};

struct Onset {
  double time = 0;  ///< s
  /// True for a strike or a pluck, which a stretch moves whole; false for a fade-in.
  bool impulsive = true;
  std::array<float, kOnsetBandsHz.size()> rise_db{};  ///< how much each band gains here

  /// Whether the band that holds `hz` rises enough to belong to this onset.
  [[nodiscard]] bool marks(double hz) const;

  bool operator==(const Onset&) const = default;
};

/// Sinusoids, amplitude * cos(phase + 2 pi frequency (t - time)), under one Meixner envelope
/// whose peak is 1.
struct Transient {
  double time = 0;               ///< s, where the envelope starts
  float attack = 0;              ///< s from there to its peak
  float decay = 0;               ///< s for its tail to fall by a factor e
  std::vector<float> frequency;  ///< Hz
  std::vector<float> amplitude;  ///< [sinusoid][channel]
  std::vector<float> phase;      ///< [sinusoid][channel], rad
  std::int32_t note = kNone;     ///< as `Partial::note`

  bool operator==(const Transient&) const = default;
};

/// Gabor atoms in columns, in any order. With u = t - time, and |u| < duration / 2, an atom is
/// amplitude * cos(pi u / duration)^2 * cos(phase + 2 pi frequency u).
struct Atoms {
  std::vector<double> time;          ///< s, the centre
  std::vector<float> duration;       ///< s, the whole Hann window
  std::vector<float> frequency;      ///< Hz
  std::vector<float> amplitude;      ///< [atom][channel], at the peak
  std::vector<float> phase;          ///< [atom][channel], rad at the centre
  std::vector<std::int32_t> note{};  ///< optional: as `Partial::note`

  [[nodiscard]] std::size_t size() const { return time.size(); }
  [[nodiscard]] bool empty() const { return time.empty(); }
  /// Appends atoms [first, last) of `other`.
  void append(const Atoms& other, std::size_t first, std::size_t last);

  bool operator==(const Atoms&) const = default;
};

}  // namespace partita
#pragma GCC visibility pop
