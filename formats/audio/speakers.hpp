// Which channel feeds which speaker. In memory, channels are always in WAVE's order.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "formats/audio/sound_file.hpp"

namespace partita::formats {

inline constexpr std::uint32_t kLowFrequencySpeaker = 0x8;

struct Speakers {
  std::uint32_t mask = 0;  ///< 0 if the file states none, or plain mono or stereo
  /// For each channel in memory, its place in the file. Empty if the two agree.
  std::vector<std::size_t> places{};

  void to_memory_order(std::span<float> interleaved) const;
  void to_file_order(std::span<float> interleaved) const;
};

/// `mask`, or 0 if it does not fit that many channels or says no more than their number does.
[[nodiscard]] std::uint32_t telling_mask(std::uint64_t mask, std::size_t channels);

/// What Vorbis and Opus, or else FLAC, define for that many channels.
[[nodiscard]] Speakers vorbis_speakers(std::size_t channels);
[[nodiscard]] std::uint32_t flac_mask(std::size_t channels);

/// Whether two masks differ only in calling one pair of surrounds side or back.
[[nodiscard]] bool same_speakers(std::uint32_t a, std::uint32_t b);

[[nodiscard]] Speakers read_speakers(const SoundFile& file, const SF_INFO& header);
/// Returns whether the type can hold them.
[[nodiscard]] bool write_speakers(const SoundFile& file, std::uint32_t mask);

}  // namespace partita::formats
