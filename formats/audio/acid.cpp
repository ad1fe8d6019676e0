// WAV's `acid` chunk, by which sequencers fit a loop to their tempo. Its tempo becomes the tag
// "bpm", which follows every stretch.
#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "formats/audio/marks.hpp"
#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

// The chunk is little-endian. These are the places of its fields, and its size.
constexpr std::size_t kAcidRoot = 4, kAcidBeats = 12, kAcidBeatUnit = 16, kAcidBarBeats = 18,
                      kAcidTempo = 20, kAcidBytes = 24;
constexpr std::uint32_t kAcidHasRoot = 2;  // among the flags, with which it begins

}  // namespace

void read_acid(const SoundFile& file, Metadata& metadata) {
  for (const std::string& chunk : file.chunks("acid")) {
    if (chunk.size() < kAcidBytes) continue;
    const auto field = [&chunk](std::size_t at, std::size_t count) {
      return static_cast<std::uint32_t>(integer_of(chunk.substr(at, count), false));
    };
    metadata.tags["acid_flags"] = std::to_string(field(0, 4) & ~kAcidHasRoot);
    metadata.tags["acid_beats"] = std::to_string(field(kAcidBeats, 4));
    metadata.tags["acid_meter"] =
        fmt::format("{}/{}", field(kAcidBarBeats, 2), field(kAcidBeatUnit, 2));
    if (const auto bpm = std::bit_cast<float>(field(kAcidTempo, 4)); bpm > 0 && std::isfinite(bpm))
      metadata.tags["bpm"] = fmt::format("{}", bpm);
    if ((field(0, 4) & kAcidHasRoot) != 0 && !metadata.root_note)
      metadata.root_note = field(kAcidRoot, 2);
  }
}

void write_acid(const SoundFile& file, double seconds, Metadata& metadata) {
  if (!metadata.tags.contains("acid_beats")) return;
  const auto take = [&metadata](const char* name) {
    const auto tag = metadata.tags.extract(name);
    return tag ? tag.mapped() : "";
  };
  const auto field = [](std::optional<double> value, std::size_t count) {
    return bytes_of(std::llround(std::clamp<double>(value.value_or(0), 0, UINT32_MAX)), count,
                    false);
  };
  const double beats = parse_number(take("acid_beats")).value_or(0);
  // After an uneven stretch there is no tag, and the beats give the mean tempo.
  const double bpm = parse_number(take("bpm")).value_or(seconds > 0 ? 60 * beats / seconds : 0);
  const std::string meter = take("acid_meter");
  const std::size_t slash = meter.find('/');
  std::string chunk =
      field(parse_number(take("acid_flags")), 4) + field(metadata.root_note.value_or(kMiddleC), 2);
  if (metadata.root_note) chunk[0] |= kAcidHasRoot;
  constexpr int kAsAcidWrites = 0x8000;
  chunk += field(kAsAcidWrites, 2) + field(0, 4) + field(beats, 4) +
           field(parse_number(meter.substr(slash + 1)).value_or(4), 2) +
           field(parse_number(meter.substr(0, slash)).value_or(4), 2) +
           bytes_of(std::bit_cast<std::uint32_t>(static_cast<float>(bpm)), 4, false);
  file.add_chunk("acid", chunk);
}

}  // namespace partita::formats
