// A frame of the source with a long window, and the bands in which it resolves what the main one
// cannot.
#pragma once

#include <optional>

#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita::vocoder {

struct LongWindow {
  double window_seconds;
  double crowded_hz;       ///< how close two tones must lie to need this window
  double pure_crowded_hz;  ///< the same for tones so pure that even side lobes are heard
  double top_hz;
  bool for_deep_notes;  ///< whether it also takes a deep note that is not quite steady
};
/// Resolves the harmonics of 25 Hz, and a semitone at 440 Hz.
inline constexpr LongWindow kLongWindow{0.14, 70, 170, 5000, true};
/// The same for `--fast`, where taking over pure tones makes them wobble at each attack.
inline constexpr LongWindow kLiveLongWindow{0.14, 70, 70, 5000, true};
/// Resolves a semitone at 110 Hz.
inline constexpr LongWindow kLongestWindow{0.56, 30, 170, 1000, false};

/// A "cell" is a bin of the vocoder's main frame. Allocates nothing once built.
class LongFrame {
 public:
  struct Peak {
    std::size_t low, bin, high;  ///< its region runs from one valley to the next
    std::size_t channel;         ///< in which it is strongest
    float frequency, power;      ///< the first in bins
  };

  LongFrame(const LongWindow& scale, std::size_t main_size, int rate, std::size_t channels);

  /// Reads the frame around sample `centre` of the source, and from 3/4 of a window before it.
  /// Returns whether any of `needs` is above 0. If none is, the rest is not measured.
  bool read(const Source::Piece& sound, Sample centre);
  void clear();

  [[nodiscard]] Sample window() const { return static_cast<Sample>(stft_.size()); }
  [[nodiscard]] float bin_hz() const { return bin_hz_; }
  [[nodiscard]] std::size_t cell(std::size_t bin) const {
    return static_cast<int>(dsp::nearest(static_cast<int>(bin) * cells_per_bin_));
  }
  [[nodiscard]] const Spectra& spectra() const { return now_; }
  /// For each cell up to the top, from 0 to 1: how far its tones are both steady and crowded.
  [[nodiscard]] std::span<const float> needs() const { return needs_; }
  /// For each bin up to the top.
  [[nodiscard]] std::span<const float> power() const { return std::span(power_).first(bins_); }
  [[nodiscard]] std::span<const float> frequency() const { return frequency_; }
  /// Of all channels together.
  [[nodiscard]] std::span<const Peak> peaks() const { return peaks_; }
  /// Peaks of single channels whose frequency differs from that of the strongest channel there.
  [[nodiscard]] std::span<const Peak> channel_peaks() const { return channel_peaks_; }
  /// Of a deep note, or none.
  [[nodiscard]] Voicing deep_note() const { return deep_note_; }

 private:
  [[nodiscard]] float frequency_at(std::size_t channel, std::size_t bin) const;
  /// Sums `by_bin` into cells, and lets each leak into its neighbours.
  void pool(std::span<const float> by_bin, std::span<float> cells) const;
  void measure_steadiness();
  void admit_deep_note();
  void find_peaks();
  void find_channel_peaks();
  void measure_crowding();
  void exclude_modulation();

  Stft stft_;
  float cells_per_bin_, bin_hz_, crowded_bins_, pure_crowded_bins_;
  std::size_t bins_;  // up to the top
  std::optional<VoicingReader> reader_;
  Spectra now_, earlier_;
  std::optional<Sample> centre_;
  Sample lag_ = 1;  // of `earlier_`
  Voicing deep_note_;
  std::vector<Peak> peaks_, channel_peaks_;
  std::vector<float> power_, frequency_, by_bin_;
  std::vector<Complex> comb_;
  std::vector<float> total_, flux_, needs_, by_cell_;
  std::vector<std::size_t> cell_ends_;  // in bins
};

}  // namespace partita::vocoder
