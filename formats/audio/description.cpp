#include "formats/audio/description.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <cmath>
#include <numbers>

#include "formats/audio/marks.hpp"
#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

/// The fourth channel, in every layout of Vorbis's that has one.
constexpr std::size_t kLowFrequencyChannel = 3;
/// Where Vorbis and Opus cut that channel off.
constexpr double kLowFrequencyHz = 250;

}  // namespace

Description::Description(const SoundFile& sound, const SF_INFO& header, Metadata metadata)
    : header_(header) {
  describe_speakers(sound, metadata);
  write_marks(sound, header, metadata);
  describe_loop(metadata);
  const Tags rest = write_strings(sound, header.format, metadata.tags);
  if (holds_any_tag(header.format)) {
    if (!rest.empty()) late_tags_ = std::move(metadata.tags);
    unwritten_tags_ = rest;
  } else {
    for (const auto& [name, value] : rest) lost_.push_back("the tag " + name);
  }
  if (metadata.channel_mask != 0) lost_.emplace_back("the layout of the speakers");
  if (!metadata.cues.empty()) {
    const bool keeps_starts = (header.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_AIFF;
    lost_.push_back(fmt::format("{} of the cues{}", metadata.cues.size(),
                                keeps_starts ? " or their lengths" : ""));
  }
  if (!metadata.loops.empty())
    lost_.push_back(fmt::format("{} of the loops", metadata.loops.size()));
  if (metadata.root_note) lost_.emplace_back("the root note");
  if (metadata.origin) lost_.emplace_back("the BWF time");
}

void Description::describe_speakers(const SoundFile& sound, Metadata& metadata) {
  const int container = header_.format & SF_FORMAT_TYPEMASK;
  std::uint32_t& mask = metadata.channel_mask;
  if (container == SF_FORMAT_OGG) speakers_ = vorbis_speakers(header_.channels);
  if (mask == 0) return;
  if (container == SF_FORMAT_OGG) {
    relabelled_ = speakers_.mask != 0 && !same_speakers(mask, speakers_.mask);
    if (speakers_.mask != 0) mask = 0;
  } else if (container == SF_FORMAT_FLAC) {
    if (mask != flac_mask(header_.channels))
      metadata.tags["waveformatextensible_channel_mask"] = fmt::format("0x{:04X}", mask);
    mask = 0;
  } else if (container != SF_FORMAT_W64) {  // which takes the call, and writes nothing
    // CAF and AIFF know 5.1 by only one of its two names.
    constexpr std::uint32_t kSwap = 0x630;
    if (write_speakers(sound, mask) ||
        (std::popcount(mask & kSwap) == 2 && write_speakers(sound, mask ^ kSwap)))
      mask = 0;
  }
}

/// Games loop Ogg and FLAC files by two tags. Samplers do not, so the loop still counts as lost.
void Description::describe_loop(Metadata& metadata) {
  const int container = header_.format & SF_FORMAT_TYPEMASK;
  if (metadata.loops.empty() || (container != SF_FORMAT_OGG && container != SF_FORMAT_FLAC)) return;
  const Loop loop = metadata.loops.front();
  if (loop.direction != Loop::Direction::kForward) return;
  const auto start = std::llround(loop.start * header_.samplerate);
  metadata.tags["loopstart"] = std::to_string(start);
  metadata.tags["looplength"] = std::to_string(std::llround(loop.end * header_.samplerate) - start);
  metadata.loops.erase(metadata.loops.begin());
  lost_.emplace_back("a loop, other than as the tags LOOPSTART and LOOPLENGTH");
}

void Description::arrange(std::span<float> interleaved) {
  if ((speakers_.mask & kLowFrequencySpeaker) != 0) {
    const auto channels = static_cast<std::size_t>(header_.channels);
    for (std::size_t at = channels + kLowFrequencyChannel; at < interleaved.size();
         at += channels) {
      low_energy_ += std::pow(interleaved[at], 2);
      low_slope_energy_ += std::pow(interleaved[at] - interleaved[at - channels], 2);
    }
  }
  speakers_.to_file_order(interleaved);
}

void Description::finish(OutputFile& file) const {
  if (!late_tags_.empty()) {
    std::vector<std::string> refused = write_tags(Access::draft(file), header_.format, late_tags_);
    std::erase_if(refused, [&](const std::string& name) {
      return late_tags_.contains(name) && !unwritten_tags_.contains(name);
    });
    if (!refused.empty()) {
      file.remark(Remark::kNotice,
                  fmt::format("{} the tag {}", tag_refusal(), fmt::join(refused, ", the tag ")));
    }
  }
  if (relabelled_) {
    file.remark(
        Remark::kWarning,
        fmt::format("this type has one layout for {} channels, so some will play on other speakers",
                    header_.channels));
  }
  const double cutoff = 2 * std::numbers::pi * kLowFrequencyHz / header_.samplerate;
  if (low_slope_energy_ > cutoff * cutoff * low_energy_) {
    file.remark(
        Remark::kWarning,
        fmt::format(
            "this type takes channel {} for the subwoofer, and loses its sound above about {} Hz",
            kLowFrequencyChannel + 1, kLowFrequencyHz));
  }
  if (!lost_.empty())
    file.remark(Remark::kNotice, fmt::format("this type cannot hold {}", fmt::join(lost_, ", ")));
}

}  // namespace partita::formats
