// Cues, loops, the root note, the tempo and the Broadcast WAV's time, in WAV and AIFF files.
#pragma once

#include <partita/metadata.hpp>

#include "formats/audio/sound_file.hpp"

namespace partita::formats {

void read_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata);

/// Call it before the first samples. Takes from `metadata` what it has written.
void write_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata);

// The parts of both that have files of their own, and what they share with the rest.

void read_acid(const SoundFile& file, Metadata& metadata);
void write_acid(const SoundFile& file, double seconds, Metadata& metadata);

void read_aiff_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata);
void write_aiff_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata);

/// The root note of a loop that has none.
inline constexpr int kMiddleC = 60;

[[nodiscard]] std::uint32_t frame_of(double seconds, const SF_INFO& header);

}  // namespace partita::formats
