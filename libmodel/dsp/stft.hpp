// Short-time spectra of all channels, and the way back.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "libmodel/dsp/framer.hpp"

namespace partita::dsp {

/// An even length close to `seconds` that transforms quickly.
[[nodiscard]] std::size_t frame_size(double seconds, int rate);

/// One frame's spectrum in each channel.
class Spectra {
 public:
  Spectra() = default;
  Spectra(std::size_t channels, std::size_t bins) { reshape(channels, bins); }
  /// Allocates only to grow.
  void reshape(std::size_t channels, std::size_t bins);

  [[nodiscard]] std::size_t channels() const { return channels_; }
  [[nodiscard]] std::size_t bins() const { return bins_; }
  [[nodiscard]] std::span<Complex> operator[](std::size_t c) {
    return {&values_[c * bins_], bins_};
  }
  [[nodiscard]] std::span<const Complex> operator[](std::size_t c) const {
    return {&values_[c * bins_], bins_};
  }

  /// The power of each bin, summed over the channels.
  void power(std::span<float> out) const;
  /// This times the conjugate of `other`, summed over the channels.
  void cross(const Spectra& other, std::span<Complex> out) const;
  /// Every channel takes the same factors, which keeps the image.
  void multiply(std::span<const Complex> factors);
  void multiply(std::span<const float> factors);

 private:
  std::size_t channels_ = 0, bins_ = 0;
  std::vector<Complex> values_;
};

/// A stretch of a longer sound.
struct Chunk {
  Audio audio;
  Sample first = 0;

  [[nodiscard]] Sample end() const { return first + static_cast<Sample>(audio.length()); }
  /// Drops the first `count` samples, and adds as many of silence.
  void move_on(std::size_t count);
};

/// Sums windowed frames. Dividing by the summed squares of the windows makes them the canonical
/// dual frame, whatever their lengths and places.
class OverlapAdd {
 public:
  /// What falls outside these `count` samples is dropped.
  OverlapAdd(int rate, std::size_t channels, Sample first, std::size_t count);
  explicit OverlapAdd(const Chunk& like)
      : OverlapAdd(like.audio.rate(), like.audio.channels(), like.first, like.audio.length()) {}

  [[nodiscard]] Sample first() const { return sum_.first; }
  /// Writes the first `count` samples to `out` from `at` on, and moves on by as many.
  void take(std::size_t count, Audio& out, std::size_t at = 0);
  void take(Chunk& chunk) { take(chunk.audio.length(), chunk.audio); }
  /// Adds the sum to a chunk of the same place and length.
  void add_to(Chunk& chunk);
  /// Returns to silence, starting at `first`.
  void clear(Sample first);

 private:
  friend class Stft;
  Chunk sum_;
  std::vector<float> weight_;
};

/// Transforms of one size, through Hann windows of any even length up to it. A sinusoid's peak is
/// its amplitude, and a frame's centre is sample size / 2 of the transform. It allocates only on
/// first meeting a window length.
class Stft {
 public:
  explicit Stft(std::size_t size) : framer_(size, Placement::kCentred) {}

  [[nodiscard]] std::size_t size() const { return framer_.size(); }
  [[nodiscard]] std::size_t bins() const { return framer_.bins(); }

  void analyse(const Audio& audio, Sample centre, std::size_t window, Spectra& out);
  void analyse(const Chunk& chunk, Sample centre, std::size_t window, Spectra& out) {
    analyse(chunk.audio, centre - chunk.first, window, out);
  }
  /// For a sound that is held in pieces: `around` gives the `audio` of one, and its `first` sample.
  template <class Pieces>
  void analyse(const Pieces& sound, Sample centre, std::size_t window, Spectra& out) {
    const auto& piece = sound.around(centre);
    analyse(piece.audio, centre - piece.first, window, out);
  }
  void synthesise(const Spectra& spectra, Sample centre, std::size_t window, OverlapAdd& out);
  /// As `synthesise` for a frame of zeros.
  void add_silence(Sample centre, std::size_t window, OverlapAdd& out) {
    synthesise({}, centre, window, out);
  }

 private:
  struct Window {
    std::vector<float> analysis, synthesis, weight;
  };
  const Window& window_of(std::size_t length);

  Framer framer_;
  std::map<std::size_t, Window> windows_;
};

/// The centres, all multiples of `hop`, of the frames that reach into a chunk.
struct Grid {
  Grid(const Chunk& chunk, std::size_t window, std::size_t step);
  [[nodiscard]] Sample operator[](std::size_t n) const {
    return first + static_cast<Sample>(n) * hop;
  }

  Sample hop, first;
  std::size_t count;
};

}  // namespace partita::dsp
