// libsndfile ends Opus with a click if it must shorten the last packet, or add one. So the sound is
// padded to fill whole packets, and the last page then tells decoders to leave the padding out.
#pragma once

#include "formats/io/descriptor.hpp"

namespace partita::formats {

/// The frames of silence that should follow `frames` of sound. They are fewer than a packet's.
[[nodiscard]] std::size_t opus_padding(std::uint64_t frames, int rate);

/// Takes that many frames off the length that a finished file states.
void hide_opus_padding(const Descriptor& file, std::size_t padding, int rate);

}  // namespace partita::formats
