// Distances between two sounds that share a time axis.
#pragma once

#include <partita/audio.hpp>

#pragma GCC visibility push(default)
namespace partita::measures {

struct AudioDistance {
  double snr_db = 0;  ///< infinite for equal sounds
  /// The relative error of magnitudes raised to 0.6, averaged over windows of 256, 1,024 and 4,096
  /// samples.
  double spectral_error = 0;
  double auditory_db = 0;  ///< the RMS level difference in auditory filters
};

/// `other` is cut or padded to the length of `reference`. Throws `Error` if the two differ in rate
/// or channels, or if a sample is not finite.
[[nodiscard]] AudioDistance audio_distance(const Audio& reference, const Audio& other);

}  // namespace partita::measures
#pragma GCC visibility pop
