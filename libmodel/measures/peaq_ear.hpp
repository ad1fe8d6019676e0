// The FFT ear model of PEAQ's basic version (ITU-R BS.1387), up to the spreading in frequency.
#pragma once

#include <array>
#include <span>

#include "libmodel/dsp/framer.hpp"

namespace partita::measures::peaq {

inline constexpr int kRate = 48000;
inline constexpr std::size_t kFrame = 2048, kHop = kFrame / 2;
inline constexpr std::size_t kBands = 109;  ///< a quarter of a Bark each, from 80 Hz to 18 kHz
inline constexpr double kBandBarks = 0.25;

/// Powers, with 1 at 0 dB SPL.
using Pattern = std::array<double, kBands>;

/// The frequency that lies `bands` above the lower edge of the first.
[[nodiscard]] double band_hz(double bands);
[[nodiscard]] double centre_hz(std::size_t band);
/// The ear's own noise, which sets the threshold in quiet.
[[nodiscard]] const Pattern& internal_noise();

/// One frame of one channel of both sounds.
struct EarFrame {
  Pattern reference, other;  ///< excitations, not yet spread in time
  Pattern noise;             ///< the difference of the two magnitude spectra
};

/// Use one in each thread.
class Ear {
 public:
  Ear();
  /// Of the frame that begins at sample `first`.
  [[nodiscard]] EarFrame hear(std::span<const float> reference, std::span<const float> other,
                              std::size_t first);

 private:
  dsp::Framer framer_;
};

}  // namespace partita::measures::peaq
