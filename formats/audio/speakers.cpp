#include "formats/audio/speakers.hpp"

#include <array>
#include <bit>
#include <map>

#include <partita/limits.hpp>

#include "formats/audio/byte_view.hpp"

namespace partita::formats {
namespace {

/// libsndfile's name for each bit of WAVE's mask.
constexpr std::array<int, 18> kSpeakerOfBit{SF_CHANNEL_MAP_LEFT,
                                            SF_CHANNEL_MAP_RIGHT,
                                            SF_CHANNEL_MAP_CENTER,
                                            SF_CHANNEL_MAP_LFE,
                                            SF_CHANNEL_MAP_REAR_LEFT,
                                            SF_CHANNEL_MAP_REAR_RIGHT,
                                            SF_CHANNEL_MAP_FRONT_LEFT_OF_CENTER,
                                            SF_CHANNEL_MAP_FRONT_RIGHT_OF_CENTER,
                                            SF_CHANNEL_MAP_REAR_CENTER,
                                            SF_CHANNEL_MAP_SIDE_LEFT,
                                            SF_CHANNEL_MAP_SIDE_RIGHT,
                                            SF_CHANNEL_MAP_TOP_CENTER,
                                            SF_CHANNEL_MAP_TOP_FRONT_LEFT,
                                            SF_CHANNEL_MAP_TOP_FRONT_CENTER,
                                            SF_CHANNEL_MAP_TOP_FRONT_RIGHT,
                                            SF_CHANNEL_MAP_TOP_REAR_LEFT,
                                            SF_CHANNEL_MAP_TOP_REAR_CENTER,
                                            SF_CHANNEL_MAP_TOP_REAR_RIGHT};

constexpr std::uint32_t kStereo = 0x3, kCentre = 0x4, kBackPair = 0x30, kSidePair = 0x600;

/// From the bit of each channel in the file.
Speakers speakers_of(std::span<const std::size_t> bits) {
  Speakers speakers;
  for (const std::size_t bit : bits) {
    if (bit < kSpeakerOfBit.size()) speakers.mask |= 1U << bit;
  }
  speakers.mask = telling_mask(speakers.mask, bits.size());
  if (speakers.mask == 0 || std::ranges::is_sorted(bits)) return speakers;
  for (std::size_t place = 0; place < bits.size(); ++place) speakers.places.push_back(place);
  std::ranges::sort(speakers.places, {}, [&](std::size_t place) { return bits[place]; });
  return speakers;
}

/// libsndfile misses a layout that is a bitmap, and in AIFF one that comes ahead of the format.
std::uint32_t apple_mask(const SoundFile& file, int container, std::size_t channels) {
  constexpr std::uint64_t kBitmap = 1;
  // Core Audio's layouts whose channels are in WAVE's order.
  static const std::map<std::uint64_t, std::uint32_t> kMasks{
      {108, 0x33},  {113, 0x7},   {115, 0x107}, {117, 0x37}, {121, 0x3F},
      {125, 0x13F}, {128, 0x63F}, {132, 0x33},  {133, 0xB}};
  for (const std::string& body : file.chunks(container == SF_FORMAT_CAF ? "chan" : "CHAN")) {
    if (body.size() < 8) continue;
    const std::uint64_t layout = integer_of(body.substr(0, 2), true);
    if (layout == kBitmap) return telling_mask(integer_of(body.substr(4, 4), true), channels);
    if (kMasks.contains(layout)) return telling_mask(kMasks.at(layout), channels);
  }
  return 0;
}

template <class Move>
void reorder(std::span<float> interleaved, std::size_t channels, Move move) {
  std::array<float, limits::kMaxChannels> frame{};
  for (std::size_t first = 0; channels > 0 && first < interleaved.size(); first += channels) {
    std::copy_n(&interleaved[first], channels, frame.begin());
    for (std::size_t c = 0; c < channels; ++c) move(frame.data(), &interleaved[first], c);
  }
}

}  // namespace

void Speakers::to_memory_order(std::span<float> interleaved) const {
  reorder(interleaved, places.size(),
          [this](const float* from, float* to, std::size_t c) { to[c] = from[places[c]]; });
}

void Speakers::to_file_order(std::span<float> interleaved) const {
  reorder(interleaved, places.size(),
          [this](const float* from, float* to, std::size_t c) { to[places[c]] = from[c]; });
}

std::uint32_t telling_mask(std::uint64_t mask, std::size_t channels) {
  const bool fits =
      mask >> kSpeakerOfBit.size() == 0 && std::cmp_equal(std::popcount(mask), channels);
  return fits && mask != kStereo && mask != kCentre ? mask : 0;
}

Speakers vorbis_speakers(std::size_t channels) {
  // The Vorbis I specification, section 4.3.9, as bits of WAVE's mask.
  static const std::vector<std::size_t> kOrders[] = {
      {0, 2, 1},          {0, 1, 4, 5},           {0, 2, 1, 4, 5},
      {0, 2, 1, 4, 5, 3}, {0, 2, 1, 9, 10, 8, 3}, {0, 2, 1, 9, 10, 4, 5, 3}};
  const auto* order = std::ranges::find(kOrders, channels, &std::vector<std::size_t>::size);
  return order == std::end(kOrders) ? Speakers{} : speakers_of(*order);
}

std::uint32_t flac_mask(std::size_t channels) {
  const std::uint32_t mask = vorbis_speakers(channels).mask;
  // FLAC's reference tools and FFmpeg put the surrounds of 5.0 and 5.1 at the sides.
  return channels == 5 || channels == 6 ? (mask & ~kBackPair) | kSidePair : mask;
}

bool same_speakers(std::uint32_t a, std::uint32_t b) {
  return a == b || (a ^ b) == (kBackPair | kSidePair);
}

Speakers read_speakers(const SoundFile& file, const SF_INFO& header) {
  const int container = header.format & SF_FORMAT_TYPEMASK;
  if (container == SF_FORMAT_OGG) return vorbis_speakers(header.channels);
  if (container == SF_FORMAT_FLAC) return {flac_mask(header.channels)};
  if (container == SF_FORMAT_AIFF || container == SF_FORMAT_CAF) {
    if (const std::uint32_t mask = apple_mask(file, container, header.channels)) return {mask};
  }
  std::vector<int> map(header.channels);
  sf_command(file.get(), SFC_GET_CHANNEL_MAP_INFO, map.data(),
             static_cast<int>(map.size() * sizeof(int)));
  std::vector<std::size_t> bits;
  for (int speaker : map) {
    if (speaker == SF_CHANNEL_MAP_FRONT_LEFT) speaker = SF_CHANNEL_MAP_LEFT;
    if (speaker == SF_CHANNEL_MAP_FRONT_RIGHT) speaker = SF_CHANNEL_MAP_RIGHT;
    if (speaker == SF_CHANNEL_MAP_FRONT_CENTER) speaker = SF_CHANNEL_MAP_CENTER;
    bits.push_back(std::ranges::find(kSpeakerOfBit, speaker) - kSpeakerOfBit.begin());
  }
  return speakers_of(bits);
}

bool write_speakers(const SoundFile& file, std::uint32_t mask) {
  std::vector<int> map;
  for (std::size_t bit = 0; bit < kSpeakerOfBit.size(); ++bit) {
    if ((mask >> bit & 1U) != 0) map.push_back(kSpeakerOfBit[bit]);
  }
  return sf_command(file.get(), SFC_SET_CHANNEL_MAP_INFO, map.data(),
                    static_cast<int>(map.size() * sizeof(int))) == SF_TRUE;
}

}  // namespace partita::formats
