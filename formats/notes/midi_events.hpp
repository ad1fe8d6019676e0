// A standard MIDI file as one list of events, timed in seconds.
#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace partita::formats::midi {

inline constexpr int kChannels = 16;
inline constexpr int kDrumChannel = 9;  ///< General MIDI's channel 10
inline constexpr int kHighest = 127;    ///< key, velocity or other data byte
inline constexpr int kNoBend = 8192;
inline constexpr int kUsualBendRange = 2;  ///< semitones, until a file sets another
inline constexpr int kMpeBendRange = 48;   ///< the same, on the member channels of an MPE zone

[[nodiscard]] inline double hz_of(double key) { return 440 * std::exp2((key - 69) / 12); }

/// The upper half of a status byte.
enum class Message : std::uint8_t {
  kNoteOff = 0x80,
  kNoteOn = 0x90,
  kKeyPressure = 0xA0,
  kControl = 0xB0,
  kProgram = 0xC0,
  kPressure = 0xD0,
  kBend = 0xE0
};

enum Control : std::uint8_t {
  kDataEntry = 6,
  kDataEntryFine = 38,
  kSustain = 64,
  kNrpnFine = 98,
  kNrpnCoarse = 99,
  kRpnFine = 100,
  kRpnCoarse = 101,
  kAllSoundOff = 120,
  kResetControllers = 121,
  kAllNotesOff = 123
};

/// The fine halves of registered parameters.
enum Rpn : std::uint8_t { kBendRange = 0, kMpeZone = 6 };

struct Event {
  double time = 0;
  std::uint16_t track = 0;
  std::uint8_t channel = 0;  ///< from 0
  Message message =
      Message::kNoteOff;  ///< a note-on of velocity 0 is given as the note-off it means
  std::uint8_t first = 0, second = 0;  ///< key and velocity, controller and value, and so on
};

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

/// General MIDI's name for a program from 0 to 127, in lower case.
[[nodiscard]] std::string_view program_name(int program);

}  // namespace partita::formats::midi
