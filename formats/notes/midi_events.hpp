// A standard MIDI file as one list of events, timed in seconds.
#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <partita/io.hpp>

#include "libmodel/player/midi.hpp"

namespace partita::formats::midi {

using namespace player::midi;

inline constexpr int kDrumChannel = 9;  ///< General MIDI's channel 10

[[nodiscard]] inline double hz_of(double key) { return 440 * std::exp2((key - 69) / 12); }

struct Event : MidiEvent {
  std::uint16_t track = 0;
};

/// Whether it strikes one of General MIDI's drums, which has no pitch.
[[nodiscard]] inline bool is_drum_hit(MidiMessage message, const Channels& channels) {
  return kind_of(message) == Message::kNoteOn && channel_of(message) == kDrumChannel &&
         !channels.is_mpe_member(kDrumChannel);
}

struct Track {
  std::string name, instrument;  ///< in UTF-8
  double end = 0;                ///< s
};

struct Sequence {
  int type = 0;
  std::vector<Track> tracks;
  std::vector<Event> events;  ///< by time, then in the file's order
};

[[nodiscard]] bool is_midi(std::string_view head);

/// Reads types 0 and 1, bare or in a RIFF wrapper. Throws an `Error` that names the byte.
[[nodiscard]] Sequence read_sequence(std::string_view file);

void remark_on_drums(const InputFile& file, std::size_t hits);

/// General MIDI's name for a program from 0 to 127, in lower case.
[[nodiscard]] std::string_view program_name(int program);

}  // namespace partita::formats::midi
