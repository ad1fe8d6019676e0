// Steady tones that lie too close together for a vocoder's window: deep notes, close chords, and
// different notes in different channels.
#pragma once

#include <optional>

#include "libmodel/vocoder/engine/harmonic_lock.hpp"
#include "libmodel/vocoder/engine/long_frame.hpp"

namespace partita::vocoder {

/// Runs a second phase vocoder, with a longer window, beside the main one. Where the long window
/// shows tones that are steady and too close for the main one, the main frame is cut from the
/// middle of the long one. Each starts from the other's phase offsets, so the change is smooth.
/// Allocates nothing once built.
class CloseTones {
 public:
  /// For main frames of `size` samples.
  CloseTones(const LongWindow& scale, std::size_t size, int rate, std::size_t channels);

  /// How far it reads the source before a frame's centre, and after it.
  [[nodiscard]] Sample behind() const { return 3 * long_.window() / 4; }
  [[nodiscard]] Sample ahead() const { return long_.window() / 2; }

  /// Takes the next main frame, whose centre is sample `frame.source - sound.first` of
  /// `sound.audio`. `turns` holds its phase offsets, which have been applied to `spectra`. Changes
  /// both in the bins that it takes over, which are none where `kept` is 0; `kept` may be empty.
  void resolve(const Source::Piece& sound, const Frame& frame, std::span<const float> kept,
               std::span<float> turns, Spectra& spectra);
  /// How far it has taken over each of the main frame's lowest bins. Empty if nowhere.
  [[nodiscard]] std::span<const float> shares() const {
    return active_ ? std::span(shares_) : std::span<const float>();
  }
  /// Tells it where a still longer window has taken over, whose phases it must then follow.
  void yield_to(std::span<const float> shares);
  void clear();

 private:
  /// `slip` is how much further the output has moved than the source since the last long frame.
  void advance_phases(Sample slip, std::span<const float> main_turns);
  void render();

  LongFrame long_;
  Stft main_;
  dsp::RealFft inverse_;
  HarmonicLock lock_;
  Audio piece_;  // the long frame's output, with its window divided out
  Spectra cut_;
  std::vector<float> unwindow_;
  std::vector<std::vector<float>> turns_, last_turns_;  // [channel][bin of the long frame]
  std::vector<Complex> phasors_;
  std::vector<float> shares_;
  std::vector<float> led_;  // as `shares_`, but 0 where a longer window has taken over
  std::optional<Frame> last_;
  bool active_ = false;
};

}  // namespace partita::vocoder
