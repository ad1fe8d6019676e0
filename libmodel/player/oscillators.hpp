// The oscillators of one sounding note, which glide from each frame's tones to the next one's.
#pragma once

#include <partita/audio.hpp>

#include "libmodel/player/patch.hpp"

namespace partita::player {

/// A voice has two sides: a zone of the instrument, and one of the target of its morph.
inline constexpr std::size_t kSides = 2;

/// How one side's tones are to sound.
struct Voicing {
  std::size_t side = 0;
  float weight = 1;   ///< its share in the morph
  float ratio = 1;    ///< of frequency
  int direction = 1;  ///< in which its frames are read; 0 is standing still
  /// The turns that transposition has added to the fundamental. A tone that is born takes its
  /// multiple of them, which keeps the shape of the wave.
  double phase_offset = 0;
  std::span<const float> gains{};  ///< by harmonic; the last holds for all above it
};

/// Allocates nothing once built.
class Oscillators {
 public:
  explicit Oscillators(int rate);

  /// Above this, a tone fades out so as not to alias.
  [[nodiscard]] static float top_hz(int rate) { return 0.45F * rate; }

  /// Falls silent at once, and from then on renders so many channels.
  void reset(std::size_t channels);

  /// Adds to what is to sound at the next frame. A harmonic that both sides have is one oscillator.
  void aim(std::span<const Tone> tones, const Voicing& voicing);
  /// Adds the samples up to that frame to `out`, from sample `first` on, and moves there.
  void render(Audio& out, std::size_t first);
  /// Only moves there.
  void jump() { advance(nullptr, 0); }

 private:
  /// Sums over the sides, each weighted by the square root of its amplitude.
  struct Target {
    float weight = 0, hz = 0;
    std::array<float, kStereo> root{}, slip{};
    float strongest = 0;
    std::array<float, kStereo> phase{};  // of the strongest side
  };
  struct Oscillator {
    bool is_listed = false;
    float hz = 0;  // 0 before its birth
    std::array<float, kStereo> amplitude{};
    std::array<double, kStereo> phase{};
    Target next;
  };

  void advance(Audio* out, std::size_t first);
  void glide(Oscillator& oscillator, float gain, Audio* out, std::size_t first) const;

  int rate_;
  std::size_t length_, channels_ = 1;
  std::vector<Oscillator> all_;
  std::vector<std::uint16_t> listed_;  // those that sound, or are about to
  float level_ = 0;                    // what the sides' amplitudes come to, by their weights
};

}  // namespace partita::player
