// Fits the gains and the harmonics' weights of several notes to one spectrogram.
#pragma once

#include <cstdint>

#include "libmodel/notes/expectation.hpp"
#include "libmodel/notes/spectrogram.hpp"

namespace partita::notes {

/// A note on the frames of a spectrogram, while it is being fitted. It has a point on each frame
/// at which it may sound.
struct FramedNote {
  [[nodiscard]] bool covers(std::size_t frame) const {
    return frame >= first && frame < first + gain.size();
  }

  Note note;              ///< as it was found, with the pitch contour so far
  bool is_solo = false;   ///< its contour is the sound's own, and need not be searched for
  std::size_t first = 0;  ///< the frame of point 0
  std::size_t begin = 0, release = 0;  ///< it is played over these points, and then rings on
  std::vector<float> gain{};           ///< for each point
  std::vector<float> weight{};         ///< for each harmonic
  /// For each harmonic, its share of the power that is expected at its peak.
  std::vector<float> clarity{};
};

/// Multiplicative steps down the Kullback-Leibler divergence between the magnitudes of a sound and
/// those that its notes lead one to expect, as in non-negative matrix factorisation. Notes add in
/// power, and not in magnitude, since their phases are independent.
class HarmonicFit {
 public:
  HarmonicFit(const FrameGrid& grid, const AudioSource& sound);

  /// Lays out the peaks of `notes`, whose pitches and sizes must stay until the next call.
  void place(std::span<const FramedNote> notes);
  /// One step for the gains and the weights of the notes that were placed.
  void step(std::span<FramedNote> notes);
  /// The magnitudes that the others leave to note `index` while it is played, as [point][bin].
  [[nodiscard]] Spectrogram left_to(std::span<const FramedNote> notes, std::size_t index,
                                    std::size_t bins) const;

 private:
  /// One note's peaks, by point and then by harmonic.
  struct Peaks {
    struct Run {
      std::uint32_t bin, count, at;
    };
    std::vector<Run> runs;
    std::vector<float> shapes;  ///< the share of the squared amplitude that each bin reads
  };

  [[nodiscard]] Peaks peaks_of(const FramedNote& note) const;
  /// The background and every note but `left_out`.
  void expected_power(std::span<const FramedNote> notes, std::size_t frame, std::size_t left_out,
                      std::span<float> power) const;
  void update(FramedNote& note, const Peaks& peaks) const;

  FrameGrid grid_;
  Spectrogram magnitude_, background_;
  Spectrogram inverse_;  // of the expected magnitude
  std::vector<Peaks> peaks_;
  std::size_t bins_ = 0;  // that any peak reaches
};

}  // namespace partita::notes
