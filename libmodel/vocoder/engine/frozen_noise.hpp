// Noise under a long stretch. Successive frames are then nearly equal, and their random peaks ring
// as tones.
#pragma once

#include <optional>

#include "libmodel/hearing/bands.hpp"
#include "libmodel/vocoder/engine/source.hpp"
#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita::vocoder {

/// In bands this wide, one frame gives the level of a noise to within 1 dB.
inline constexpr double kNoiseBandErbs = 3;

/// Fills `phasors` with unit phasors of random angle, which depend on `seed` alone. `turns` gets
/// their angles.
void random_phasors(Sample seed, std::span<float> turns, std::span<Complex> phasors);

/// Swaps the bands that are noise for fresh noise with a smooth spectrum. Allocates nothing once
/// built.
class FrozenNoise {
 public:
  /// For frames of `size` samples that overlap four times.
  FrozenNoise(std::size_t size, int rate);

  /// How much of the noise to swap under a stretch by `ratio`, from 0 to 1.
  [[nodiscard]] static float share_at(double ratio);

  /// `spectra` is the output's frame at `target`, which comes from `source` in `sound`.
  void renew(const Source::Piece& sound, Sample source, Sample target, float share,
             Spectra& spectra);
  void clear() { measured_at_.reset(); }

 private:
  /// Measures the source's spectral flatness with one window length.
  class FlatnessMeter {
   public:
    FlatnessMeter(std::size_t size, const hearing::Bands& bands, std::size_t their_size);
    /// Lowers the `noisiness` of each band that is not flat. Returns the frame's power.
    std::span<const float> read(const Audio& audio, Sample centre, std::span<float> noisiness);

   private:
    dsp::Framer framer_;
    std::vector<std::size_t> centres_;
  };

  hearing::Bands bands_;
  FlatnessMeter short_, long_;
  VoicingReader voicing_;
  std::optional<Sample> measured_at_;
  std::vector<float> widths_, noisiness_, levels_;  // by band
  std::vector<float> kept_, bins_;
  std::vector<Complex> phasors_, fresh_;
};

}  // namespace partita::vocoder
