#include "formats/notes/midi_events.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <partita/limits.hpp>

#include "formats/io/legacy_text.hpp"

namespace partita::formats::midi {
namespace {

constexpr int kSysEx = 0xF0, kEscape = 0xF7, kMeta = 0xFF;
constexpr int kTrackName = 3, kInstrumentName = 4, kEndOfTrack = 0x2F, kSetTempo = 0x51;
constexpr std::size_t kRiffBytes = 20;  // ahead of the MIDI file in an RMID file

/// Reads a part of the file, and counts bytes from the file's start.
class Cursor {
 public:
  Cursor(std::string_view file, std::size_t first) : file_(file), at_(first) {}

  [[nodiscard]] bool at_end() const { return at_ >= file_.size(); }
  [[noreturn]] void refuse(std::string_view problem, std::size_t back = 1) const {
    throw Error(fmt::format("byte {}: {}", at_ - back, problem));
  }
  std::string_view bytes(std::size_t count) {
    if (count > file_.size() - at_)
      refuse(fmt::format("the MIDI file is cut short: {} bytes are due, and {} follow", count,
                         file_.size() - at_),
             0);
    at_ += count;
    return file_.substr(at_ - count, count);
  }
  std::uint32_t integer(std::size_t count) {
    std::uint32_t value = 0;
    for (const char byte : bytes(count)) value = value << 8 | static_cast<std::uint8_t>(byte);
    return value;
  }
  std::uint32_t variable_length() {
    std::uint32_t value = 0;
    for (int n = 0; n < 4; ++n) {
      const std::uint32_t byte = integer(1);
      value = value << 7 | (byte & kHighest);
      if (byte <= kHighest) return value;
    }
    refuse("a length or a delay runs past four bytes");
  }
  std::uint8_t data() {
    const std::uint32_t byte = integer(1);
    if (byte > kHighest) refuse(fmt::format("0x{:X} stands where a data byte is due", byte));
    return byte;
  }
  Cursor part(std::size_t count) {
    bytes(count);
    return {file_.substr(0, at_), at_ - count};
  }

 private:
  std::string_view file_;
  std::size_t at_;
};

/// From `tick` on, which lies at `time`, a tick lasts `seconds`.
struct Tempo {
  double tick = 0, seconds = 0, time = 0;
};

std::string name_in(std::string_view bytes) {
  return printable(trimmed(as_utf8(bytes.substr(0, bytes.find('\0')))));
}

/// Leaves the times in ticks, and the tempos in seconds for each beat.
void read_track(Cursor in, Sequence& sequence, std::vector<Tempo>& tempos) {
  const auto index = static_cast<std::uint16_t>(sequence.tracks.size());
  Track& track = sequence.tracks.emplace_back();
  std::uint32_t status = 0;  // it runs on across meta events too, as many files assume
  while (!in.at_end()) {
    track.end += in.variable_length();
    const std::uint32_t byte = in.integer(1);
    if (byte == kSysEx || byte == kEscape) {
      in.bytes(in.variable_length());
    } else if (byte == kMeta) {
      const std::uint32_t type = in.integer(1);
      const std::uint32_t size = in.variable_length();
      Cursor content = in.part(size);
      if (type == kEndOfTrack) return;
      if (type == kTrackName && track.name.empty()) track.name = name_in(content.bytes(size));
      if (type == kInstrumentName) track.instrument = name_in(content.bytes(size));
      if (type != kSetTempo) continue;
      tempos.push_back({track.end, 1e-6 * content.integer(3)});
      if (tempos.back().seconds == 0) content.refuse("the tempo gives a beat no time", 3);
    } else {
      if (byte > kHighest) status = byte;
      if (status == 0 || status > kSysEx)
        in.refuse(fmt::format("0x{:X} begins no MIDI event", byte));
      MidiMessage message{static_cast<std::uint8_t>(status)};
      message.first = byte > kHighest ? in.data() : byte;
      if (kind_of(message) != Message::kProgram && kind_of(message) != Message::kPressure)
        message.second = in.data();
      sequence.events.push_back({{track.end, message}, index});
    }
  }
}

/// The header's division is ticks for each beat, or else SMPTE frames a second and ticks a frame.
std::vector<Tempo> tempo_map(std::vector<Tempo> tempos, std::uint32_t division) {
  constexpr double kUsualBeat = 0.5;  // s
  constexpr double kDropFrameRate = 30'000.0 / 1001;
  if (division >= 0x8000) {
    const int rate = 256 - static_cast<int>(division >> 8);
    return {{0, 1 / ((rate == 29 ? kDropFrameRate : rate) * (division & 0xFF))}};
  }
  tempos.insert(tempos.begin(), {0, kUsualBeat});
  std::ranges::stable_sort(tempos, {}, &Tempo::tick);
  for (Tempo& tempo : tempos) tempo.seconds /= division;
  for (std::size_t n = 1; n < tempos.size(); ++n) {
    const Tempo& last = tempos[n - 1];
    tempos[n].time = last.time + (tempos[n].tick - last.tick) * last.seconds;
  }
  return tempos;
}

}  // namespace

bool is_midi(std::string_view head) {
  return head.starts_with("MThd") || (head.starts_with("RIFF") && head.size() > kRiffBytes &&
                                      head.substr(kRiffBytes).starts_with("MThd"));
}

Sequence read_sequence(std::string_view file) {
  if (!is_midi(file)) throw Error("byte 0: this is no MIDI file");
  Cursor in(file, file.find("MThd") + 4);
  Cursor header = in.part(in.integer(4));
  Sequence sequence;
  sequence.type = static_cast<int>(header.integer(2));
  const std::uint32_t tracks = header.integer(2);
  // The tracks of type 2 are separate pieces.
  if (sequence.type > 2 || (sequence.type == 2 && tracks > 1))
    header.refuse(
        fmt::format("MIDI files of type {} are not read; save it as type 0 or 1", sequence.type),
        4);
  const std::uint32_t division = header.integer(2);
  if ((division & (division >= 0x8000 ? 0xFF : 0x7FFF)) == 0)
    header.refuse("the header gives a beat or a frame no ticks", 2);
  std::vector<Tempo> tempos;
  while (sequence.tracks.size() < tracks) {
    const bool is_track = in.bytes(4) == "MTrk";
    const Cursor chunk = in.part(in.integer(4));
    if (is_track) read_track(chunk, sequence, tempos);
  }
  tempos = tempo_map(std::move(tempos), division);
  const auto seconds_at = [&tempos](double tick) {
    const Tempo& tempo = *(std::ranges::upper_bound(tempos, tick, {}, &Tempo::tick) - 1);
    return tempo.time + (tick - tempo.tick) * tempo.seconds;
  };
  std::ranges::stable_sort(sequence.events, {}, &Event::time);
  for (Event& event : sequence.events) event.time = seconds_at(event.time);
  for (Track& track : sequence.tracks)
    track.end = std::min(seconds_at(track.end), limits::kMaxSeconds);
  if (!sequence.events.empty() && sequence.events.back().time > limits::kMaxSeconds)
    in.refuse(fmt::format("the events run past the limit of {} hours", limits::kMaxSeconds / 3600));
  return sequence;
}

void remark_on_drums(const InputFile& file, std::size_t hits) {
  if (hits > 0)
    file.remark(Remark::kNotice, fmt::format("{} drum hits on channel 10 are left out", hits));
}

std::string_view program_name(int program) {
  static constexpr std::string_view kNames[] = {"acoustic grand piano",
                                                "bright acoustic piano",
                                                "electric grand piano",
                                                "honky-tonk piano",
                                                "electric piano 1",
                                                "electric piano 2",
                                                "harpsichord",
                                                "clavinet",
                                                "celesta",
                                                "glockenspiel",
                                                "music box",
                                                "vibraphone",
                                                "marimba",
                                                "xylophone",
                                                "tubular bells",
                                                "dulcimer",
                                                "drawbar organ",
                                                "percussive organ",
                                                "rock organ",
                                                "church organ",
                                                "reed organ",
                                                "accordion",
                                                "harmonica",
                                                "tango accordion",
                                                "nylon guitar",
                                                "steel guitar",
                                                "jazz guitar",
                                                "clean guitar",
                                                "muted guitar",
                                                "overdriven guitar",
                                                "distortion guitar",
                                                "guitar harmonics",
                                                "acoustic bass",
                                                "fingered bass",
                                                "picked bass",
                                                "fretless bass",
                                                "slap bass 1",
                                                "slap bass 2",
                                                "synth bass 1",
                                                "synth bass 2",
                                                "violin",
                                                "viola",
                                                "cello",
                                                "contrabass",
                                                "tremolo strings",
                                                "pizzicato strings",
                                                "harp",
                                                "timpani",
                                                "string ensemble 1",
                                                "string ensemble 2",
                                                "synth strings 1",
                                                "synth strings 2",
                                                "choir aahs",
                                                "voice oohs",
                                                "synth voice",
                                                "orchestra hit",
                                                "trumpet",
                                                "trombone",
                                                "tuba",
                                                "muted trumpet",
                                                "french horn",
                                                "brass section",
                                                "synth brass 1",
                                                "synth brass 2",
                                                "soprano sax",
                                                "alto sax",
                                                "tenor sax",
                                                "baritone sax",
                                                "oboe",
                                                "english horn",
                                                "bassoon",
                                                "clarinet",
                                                "piccolo",
                                                "flute",
                                                "recorder",
                                                "pan flute",
                                                "blown bottle",
                                                "shakuhachi",
                                                "whistle",
                                                "ocarina",
                                                "square lead",
                                                "sawtooth lead",
                                                "calliope lead",
                                                "chiff lead",
                                                "charang lead",
                                                "voice lead",
                                                "fifths lead",
                                                "bass and lead",
                                                "new age pad",
                                                "warm pad",
                                                "polysynth pad",
                                                "choir pad",
                                                "bowed pad",
                                                "metallic pad",
                                                "halo pad",
                                                "sweep pad",
                                                "rain",
                                                "soundtrack",
                                                "crystal",
                                                "atmosphere",
                                                "brightness",
                                                "goblins",
                                                "echoes",
                                                "sci-fi",
                                                "sitar",
                                                "banjo",
                                                "shamisen",
                                                "koto",
                                                "kalimba",
                                                "bagpipe",
                                                "fiddle",
                                                "shanai",
                                                "tinkle bell",
                                                "agogo",
                                                "steel drums",
                                                "woodblock",
                                                "taiko drum",
                                                "melodic tom",
                                                "synth drum",
                                                "reverse cymbal",
                                                "guitar fret noise",
                                                "breath noise",
                                                "seashore",
                                                "bird tweet",
                                                "telephone ring",
                                                "helicopter",
                                                "applause",
                                                "gunshot"};
  static_assert(std::size(kNames) == kHighest + 1);
  return kNames[program & kHighest];
}

}  // namespace partita::formats::midi
