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

/// The default detector's onsets, each described.
[[nodiscard]] std::vector<Onset> detect(const Audio& audio, const Settings& settings = {});

}  // namespace partita::onsets
