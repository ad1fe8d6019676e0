// libsndfile writes no loops to AIFF, and misreads their direction and the markers beside them. So
// the chunks MARK and INST are read and built here.
#include <cmath>

#include "formats/audio/marks.hpp"
#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

constexpr std::size_t kInstrumentBytes = 20;
/// Of the two loops in that chunk, for the sustain and the release: a mode, and two markers.
constexpr std::size_t kLoopPlaces[] = {8, 14};

std::uint64_t half_at(const std::string& chunk, std::size_t place) {
  return integer_of(chunk.substr(place, 2), true);
}

std::string half(std::uint64_t value) { return bytes_of(value, 2, true); }

std::map<std::uint64_t, Cue> read_markers(const SoundFile& file, const SF_INFO& header) {
  constexpr std::size_t kNamePlace = 7;  // after a number, a frame and the name's length
  std::map<std::uint64_t, Cue> markers;
  for (const std::string& chunk : file.chunks("MARK")) {
    for (std::size_t at = 2; at + kNamePlace <= chunk.size();) {
      const std::size_t length = static_cast<unsigned char>(chunk[at + kNamePlace - 1]);
      const auto frame =
          std::min<std::int64_t>(integer_of(chunk.substr(at + 2, 4), true), header.frames);
      const std::string name = chunk.substr(at + kNamePlace, length);
      markers[half_at(chunk, at)] = {static_cast<double>(frame) / header.samplerate, 0,
                                     name.substr(0, name.find('\0'))};
      at += kNamePlace + length + (1 - length % 2);
    }
  }
  return markers;
}

}  // namespace

void read_aiff_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  const std::map<std::uint64_t, Cue> markers = read_markers(file, header);
  std::map<std::uint64_t, Cue> cues = markers;
  for (const std::string& chunk : file.chunks("INST")) {
    if (chunk.size() != kInstrumentBytes) continue;
    // The detuning is the correction that brings the sound to its note.
    metadata.root_note =
        static_cast<unsigned char>(chunk[0]) - 0.01 * static_cast<signed char>(chunk[1]);
    for (const std::size_t at : kLoopPlaces) {
      const std::uint64_t mode = half_at(chunk, at);
      const auto start = markers.find(half_at(chunk, at + 2));
      const auto end = markers.find(half_at(chunk, at + 4));
      if (mode < 1 || mode > 2 || start == markers.end() || end == markers.end() ||
          end->second.time <= start->second.time)
        continue;
      metadata.loops.push_back(
          {start->second.time, end->second.time, static_cast<Loop::Direction>(mode - 1)});
      // A loop's markers are no cues, unless they have names of their own.
      for (const auto& [number, cue] : {*start, *end}) {
        if (cue.label.empty() || lower_case(cue.label).find("loop") != std::string::npos)
          cues.erase(number);
      }
    }
  }
  for (const auto& [number, cue] : cues) metadata.cues.push_back(cue);
}

void write_aiff_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  std::string markers;
  std::size_t count = 0;
  const auto mark = [&](double time, std::string label) {
    label.resize(std::min<std::size_t>(label.size(), UINT8_MAX));
    markers += half(++count) + bytes_of(frame_of(time, header), 4, true);
    markers += static_cast<char>(label.size()) + label + std::string(1 - label.size() % 2, '\0');
    return half(count);
  };
  for (const Cue& cue : metadata.cues) mark(cue.time, cue.label);
  // A region has lost its length.
  std::erase_if(metadata.cues, [](const Cue& cue) { return cue.duration == 0; });
  if (!metadata.loops.empty() || metadata.root_note) {
    const double root = std::exchange(metadata.root_note, {}).value_or(kMiddleC);
    // Any key and any velocity play it, at a gain of 0 dB.
    std::string instrument = bytes_of(std::lround(root), 1, true) +
                             bytes_of(std::lround(100 * (std::round(root) - root)), 1, true) +
                             half(0x007F) + half(0x017F) + half(0);
    while (instrument.size() < kInstrumentBytes && !metadata.loops.empty() &&
           metadata.loops[0].direction != Loop::Direction::kBackward) {
      const Loop loop = metadata.loops[0];
      metadata.loops.erase(metadata.loops.begin());
      instrument += half(static_cast<int>(loop.direction) + 1);
      instrument += mark(loop.start, "beg loop");
      instrument += mark(loop.end, "end loop");
    }
    instrument.resize(kInstrumentBytes);
    file.add_chunk("INST", instrument);
  }
  if (count > 0) file.add_chunk("MARK", half(count) + markers);
}

}  // namespace partita::formats
