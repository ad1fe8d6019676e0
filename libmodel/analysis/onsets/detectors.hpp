// The onset detectors. Each returns rising times in seconds, refined to the sample.
// `level` is the RMS amplitude of the recording's loud parts; 0 measures it on `audio`.
#pragma once

#include <vector>

#include <partita/audio.hpp>
#include <partita/events.hpp>
#include <partita/settings.hpp>

namespace partita::onsets {

/// The rise of auditory bands over their recent maxima.
[[nodiscard]] std::vector<double> band_rise(const Audio& audio, const Settings& settings = {},
                                            double level = 0);

/// Bartkowiak and Januszkiewicz: the error of a spectrum predicted from the two before it.
[[nodiscard]] std::vector<double> complex_domain(const Audio& audio, const Settings& settings = {},
                                                 double level = 0);

/// Derrien: a jump in most subbands at once.
[[nodiscard]] std::vector<double> subband(const Audio& audio, const Settings& settings = {},
                                          double level = 0);

/// Röbel: an unlikely number of peaks whose energy lies late in the window.
[[nodiscard]] std::vector<double> roebel(const Audio& audio, const Settings& settings = {},
                                         double level = 0);

/// Ottosen and Dörfler: the summed rise of magnitudes.
[[nodiscard]] std::vector<double> spectral_flux(const Audio& audio, const Settings& settings = {},
                                                double level = 0);

}  // namespace partita::onsets
