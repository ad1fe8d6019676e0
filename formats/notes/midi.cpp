#include "formats/notes/midi.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formats/io/text.hpp"
#include "formats/notes/midi_events.hpp"
#include "formats/notes/points.hpp"

namespace partita {
namespace formats::midi {
namespace {

constexpr int kTicksPerBeat = 960;

/// A note as MIDI plays it.
struct KeyPress {
  double start = 0, end = 0;
  int key = 0, velocity = 0;
  std::vector<std::pair<double, double>> bends;  ///< seconds, and semitones from the key
};

/// In order of their starts.
std::vector<KeyPress> presses_of(std::span<const Note> notes, std::span<const NotePoint> contours) {
  constexpr int kLoudestVelocity = Player::kRecordedVelocity;  // a forte, with room to edit upward
  double loudest_db = -HUGE_VAL;
  for (const Note& note : notes) loudest_db = std::max(loudest_db, note.level_db);
  std::vector<KeyPress> presses;
  for (std::size_t n = 0; n < notes.size(); ++n) {
    const Note& note = notes[n];
    // General MIDI's curve: the level is 40 log10 of the velocity.
    const double velocity = kLoudestVelocity * std::pow(10, (note.level_db - loudest_db) / 40);
    KeyPress press{std::max(note.start, 0.0),
                   std::max(note.end, 0.0),
                   static_cast<int>(std::clamp<long>(std::lround(key_of(note.hz)), 0, kHighest)),
                   velocity > 1 ? static_cast<int>(std::lround(velocity)) : 1,
                   {}};
    for (const NotePoint& point : points_with(contours, &NotePoint::note, n))
      press.bends.emplace_back(point.time, key_of(point.hz) - press.key);
    if (press.bends.empty()) press.bends.emplace_back(note.start, key_of(note.hz) - press.key);
    presses.push_back(std::move(press));
  }
  std::ranges::stable_sort(presses, {}, &KeyPress::start);
  return presses;
}

/// Whether the keys alone would be heard to differ from the notes.
bool needs_bends(std::span<const KeyPress> presses) {
  constexpr double kHeardSemitones = 0.15;  // about where a melody's note sounds out of tune
  constexpr double kShareOfNote = 0.25;     // more than an attack and a release take to settle
  constexpr double kShareOfPiece = 0.03;    // more than a stray note of a keyboard's piece
  double all = 0, bent = 0;
  for (const KeyPress& press : presses) {
    const auto off_key = std::ranges::count_if(
        press.bends, [](const auto& bend) { return std::abs(bend.second) > kHeardSemitones; });
    all += press.end - press.start;
    if (off_key > kShareOfNote * press.bends.size()) bent += press.end - press.start;
  }
  return bent > kShareOfPiece * all;
}

class TrackWriter {
 public:
  explicit TrackWriter(double bpm) : beat_microseconds_(std::llround(6e7 / bpm)) {}

  [[nodiscard]] std::int64_t tick_at(double seconds) const {
    return std::llround(seconds * 1e6 * kTicksPerBeat / beat_microseconds_);
  }

  /// Events of one tick keep their order.
  void add(std::int64_t tick, Message message, int channel, int first, int second) {
    events_.emplace_back(tick, std::string{static_cast<char>(static_cast<int>(message) | channel),
                                           static_cast<char>(first), static_cast<char>(second)});
  }

  /// Ends by choosing no parameter, so that a later data entry changes none.
  void set_parameter(int channel, Rpn parameter, int value) {
    add(0, Message::kControl, channel, kRpnCoarse, 0);
    add(0, Message::kControl, channel, kRpnFine, parameter);
    add(0, Message::kControl, channel, kDataEntry, value);
    if (parameter == kBendRange) add(0, Message::kControl, channel, kDataEntryFine, 0);
    add(0, Message::kControl, channel, kRpnCoarse, kHighest);
    add(0, Message::kControl, channel, kRpnFine, kHighest);
  }

  [[nodiscard]] std::string bytes() {
    using namespace std::string_literals;
    constexpr std::int64_t kLongestWait = (1 << 28) - 1;
    std::ranges::stable_sort(events_, {}, [](const auto& event) { return event.first; });
    std::string track = "\0\xFF\x51\x03"s + big_endian(beat_microseconds_, 3);
    std::int64_t now = 0;
    for (const auto& [tick, event] : events_) {
      std::int64_t wait = tick - std::exchange(now, tick);
      for (; wait > kLongestWait; wait -= kLongestWait)
        track += "\xFF\xFF\xFF\x7F\xFF\x01\0"s;  // an empty text
      for (int shift = 21; shift > 0; shift -= 7) {
        if (wait >> shift != 0) track += static_cast<char>(0x80 | (wait >> shift & kHighest));
      }
      track += static_cast<char>(wait & kHighest) + event;
    }
    track += "\0\xFF\x2F\0"s;
    return "MThd" + big_endian(6, 4) + big_endian(0, 2) + big_endian(1, 2) +
           big_endian(kTicksPerBeat, 2) + "MTrk" + big_endian(track.size(), 4) + track;
  }

 private:
  static std::string big_endian(std::uint64_t value, int count) {
    std::string bytes;
    while (count-- > 0) bytes += static_cast<char>(value >> 8 * count & 0xFF);
    return bytes;
  }

  std::int64_t beat_microseconds_;
  std::vector<std::pair<std::int64_t, std::string>> events_;
};

struct PlacedPress {
  const KeyPress* press = nullptr;
  std::int64_t on = 0, off = 0;
  int channel = 0;
  bool is_alone = true;  ///< on its channel, so that it can bend
};

/// A bend moves a whole channel, so notes that overlap each need their own. General MIDI takes the
/// first that is free, so that a melody opens as one instrument. MPE takes the one that has been
/// free for longest, so that no bend reaches a note that still rings.
std::vector<PlacedPress> place(std::span<const KeyPress> presses, MidiStyle style,
                               const TrackWriter& track) {
  std::vector<std::pair<int, std::int64_t>> channels;  // each with the tick until which it is busy
  for (int n = style == MidiStyle::kMpe ? 1 : 0; n < (style == MidiStyle::kPlain ? 1 : kChannels);
       ++n) {
    if (n != kDrumChannel) channels.emplace_back(n, -1);
  }
  std::vector<PlacedPress> placed;
  std::map<std::pair<int, int>, std::size_t> last_on_key;
  for (const KeyPress& press : presses) {
    const std::int64_t on = track.tick_at(press.start);
    auto chosen =
        std::ranges::find_if(channels, [on](const auto& one) { return one.second <= on; });
    if (chosen == channels.end() || style == MidiStyle::kMpe)
      chosen = std::ranges::min_element(channels, {}, [](const auto& one) { return one.second; });
    PlacedPress own{&press, on, std::max(track.tick_at(press.end), on + 1), chosen->first,
                    chosen->second <= on};
    // A key sounds once on a channel, and the first note-off would end both notes.
    const auto [last, is_first] = last_on_key.try_emplace({own.channel, press.key}, placed.size());
    if (!is_first) {
      PlacedPress& earlier = placed[std::exchange(last->second, placed.size())];
      own.on = std::max(own.on, earlier.on + 1);
      own.off = std::max({own.off, own.on + 1, earlier.off});
      earlier.off = std::min(earlier.off, own.on);
    }
    chosen->second = std::max(chosen->second, own.off);
    placed.push_back(own);
  }
  return placed;
}

int bend_range(std::span<const KeyPress> presses, MidiStyle style) {
  constexpr double kWidestRange = 24;  // that most General MIDI players take
  if (style == MidiStyle::kMpe) return kMpeBendRange;
  double range = kUsualBendRange;
  for (const KeyPress& press : presses) {
    for (const auto& bend : press.bends) range = std::max(range, std::abs(bend.second));
  }
  return static_cast<int>(std::ceil(std::min(range, kWidestRange)));
}

void add_bends(TrackWriter& track, const PlacedPress& note, int range) {
  constexpr double kLeastChange = 0.02;  // semitones: under what can be heard
  double last = 0;
  for (const auto& [time, semitones] : note.press->bends) {
    const bool is_first = time == note.press->bends.front().first;
    const std::int64_t tick = is_first ? note.on : std::max(track.tick_at(time), note.on);
    if (tick >= note.off || (!is_first && std::abs(semitones - last) < kLeastChange)) continue;
    const auto value = static_cast<int>(
        std::clamp<long>(std::lround(kNoBend * (1 + semitones / range)), 0, 2 * kNoBend - 1));
    track.add(tick, Message::kBend, note.channel, value & kHighest, value >> 7);
    last = semitones;
  }
}

}  // namespace
}  // namespace formats::midi

void formats::write_midi(OutputFile& file, std::span<const Note> notes,
                         std::span<const NotePoint> contours, const MidiOptions& options) {
  using namespace midi;
  constexpr double kSlowest = 4, kFastest = 1000;  // a beat's microseconds must fit three bytes
  if (!(options.tempo >= kSlowest && options.tempo <= kFastest))
    throw UsageError(fmt::format("the tempo must be from {} to {} beats a minute, not {}", kSlowest,
                                 kFastest, options.tempo));
  const std::vector<KeyPress> presses = presses_of(notes, contours);
  MidiStyle style = options.style;
  if (style == MidiStyle::kAuto)
    style = needs_bends(presses) ? MidiStyle::kBends : MidiStyle::kPlain;
  const bool bends = style != MidiStyle::kPlain;
  const int range = bend_range(presses, style);

  TrackWriter track(options.tempo);
  const std::vector<PlacedPress> placed = place(presses, style, track);
  if (style == MidiStyle::kMpe) track.set_parameter(0, kMpeZone, kChannels - 1);
  for (int channel = 0; bends && channel < kChannels; ++channel) {
    if (std::ranges::count(placed, channel, &PlacedPress::channel) > 0)
      track.set_parameter(channel, kBendRange, range);
  }
  for (const PlacedPress& note : placed) {
    if (bends && note.is_alone) add_bends(track, note, range);
    track.add(note.on, Message::kNoteOn, note.channel, note.press->key, note.press->velocity);
    track.add(note.off, Message::kNoteOff, note.channel, note.press->key, 0);
  }
  if (const auto shared = std::ranges::count(placed, false, &PlacedPress::is_alone);
      bends && shared > 0) {
    file.remark(
        Remark::kWarning,
        fmt::format(
            "more notes sound at once than MIDI has channels, so {} take another note's pitch bend",
            shared));
  }
  file.write(track.bytes());
}

MidiStyle midi_style(std::string_view name) {
  if (name == "auto") return MidiStyle::kAuto;
  if (name == "plain") return MidiStyle::kPlain;
  if (name == "bends") return MidiStyle::kBends;
  if (name == "mpe") return MidiStyle::kMpe;
  throw UsageError("MIDI is written as auto, plain, bends or mpe, not " + text::excerpt(name));
}

}  // namespace partita
