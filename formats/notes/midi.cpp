#include "formats/notes/midi.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "formats/notes/points.hpp"

namespace partita::formats {
namespace {

constexpr int kTicksPerBeat = 960;
constexpr std::uint32_t kMicrosecondsPerBeat = 500'000;  // 120 beats a minute
constexpr double kTicksPerSecond = 1e6 * kTicksPerBeat / kMicrosecondsPerBeat;
constexpr int kChannels = 16, kDrumChannel = 9;
constexpr int kNoteOff = 0x80, kNoteOn = 0x90, kControl = 0xB0, kBend = 0xE0;
constexpr int kHighest = 127;  // key, velocity or other data byte
constexpr int kNoBend = 8192;
constexpr int kUsualBendRange = 2;  // semitones: what a player assumes if it ignores ours
constexpr int kWidestBendRange = 24;

struct Event {
  std::int64_t tick;
  std::array<int, 3> bytes;
};

std::int64_t tick_at(double seconds) {
  return std::llround(std::max(seconds, 0.0) * kTicksPerSecond);
}

/// General MIDI's curve: the level is 40 log10 of the velocity's share.
int velocity_of(const Note& note) {
  return std::clamp<double>(std::round(kHighest * std::pow(10, note.level_db / 40)), 1, kHighest);
}

int key_for(const Note& note) {
  return std::clamp<double>(std::round(key_of(note.hz)), 0, kHighest);
}

/// Deals out channels, each with the bend range that its note needs.
class Track {
 public:
  /// Notes come in order of their starts. Returns false if this one had to share a channel, and
  /// so has no bend of its own.
  bool add(const Note& note, std::span<const NotePoint> contour) {
    const std::int64_t on = tick_at(note.start);
    const std::int64_t off = std::max(tick_at(note.end), on + 1);
    // The one that has been free for longest, so that no bend reaches a note that still rings.
    const auto chosen = std::ranges::min_element(channels_, {}, &Channel::busy_until);
    const int channel = static_cast<int>(chosen - channels_.begin());
    const int number = channel + (channel >= kDrumChannel ? 1 : 0);
    const bool alone = chosen->busy_until <= on;
    chosen->busy_until = std::max(chosen->busy_until, off);
    if (alone) bend(number, *chosen, note, contour);
    events_.push_back({on, {kNoteOn | number, key_for(note), velocity_of(note)}});
    events_.push_back({off, {kNoteOff | number, key_for(note), 0}});
    return alone;
  }

  [[nodiscard]] std::string bytes() {
    std::ranges::stable_sort(events_, {}, &Event::tick);
    std::string track = std::string("\0\xFF\x51\x03", 4) + big_endian(kMicrosecondsPerBeat, 3);
    std::int64_t now = 0;
    for (const Event& event : events_) {
      const std::int64_t wait = event.tick - std::exchange(now, event.tick);
      for (int shift = 21; shift > 0; shift -= 7) {
        if (wait >> shift != 0) track += static_cast<char>(0x80 | (wait >> shift & 0x7F));
      }
      track += static_cast<char>(wait & 0x7F);
      for (const int byte : event.bytes) track += static_cast<char>(byte);
    }
    track.append("\0\xFF\x2F\0", 4);
    return "MThd" + big_endian(6, 4) + big_endian(0, 2) + big_endian(1, 2) +
           big_endian(kTicksPerBeat, 2) + "MTrk" + big_endian(track.size(), 4) + track;
  }

 private:
  struct Channel {
    std::int64_t busy_until = -1;
    int range = 0;
  };

  static std::string big_endian(std::uint64_t value, int count) {
    std::string bytes;
    while (count-- > 0) bytes += static_cast<char>(value >> 8 * count & 0xFF);
    return bytes;
  }

  void bend(int number, Channel& channel, const Note& note, std::span<const NotePoint> contour) {
    const std::int64_t on = tick_at(note.start);
    double range = kUsualBendRange;
    for (const NotePoint& point : contour)
      range = std::max(range, std::ceil(std::abs(key_of(point.hz) - key_for(note))));
    const int wanted = std::min<double>(range, kWidestBendRange);
    if (std::exchange(channel.range, wanted) != wanted) {
      // Registered parameter 0 is the range, in semitones and cents.
      for (const auto& [control, value] : {std::pair{101, 0}, {100, 0}, {6, wanted}, {38, 0}})
        events_.push_back({on, {kControl | number, control, value}});
    }
    int last = -1;
    const auto bend_to = [&](std::int64_t tick, double hz) {
      const int value = std::clamp<double>(
          std::round(kNoBend * (1 + (key_of(hz) - key_for(note)) / wanted)), 0, 2 * kNoBend - 1);
      if (std::exchange(last, value) != value)
        events_.push_back({tick, {kBend | number, value & 0x7F, value >> 7}});
    };
    bend_to(on, contour.empty() ? note.hz : contour.front().hz);
    for (const NotePoint& point : contour) bend_to(tick_at(point.time), point.hz);
  }

  std::array<Channel, kChannels - 1> channels_;
  std::vector<Event> events_;
};

}  // namespace

void write_midi(OutputFile& file, std::span<const Note> notes,
                std::span<const NotePoint> contours) {
  std::vector<std::pair<double, std::size_t>> order;
  for (std::size_t n = 0; n < notes.size(); ++n) order.emplace_back(notes[n].start, n);
  std::ranges::sort(order);
  Track track;
  std::size_t shared = 0;
  for (const auto& [start, n] : order)
    shared += track.add(notes[n], points_with(contours, &NotePoint::note, n)) ? 0 : 1;
  if (shared > 0) {
    file.remark(Remark::kWarning,
                fmt::format("MIDI has {} channels for notes, so {} take another note's pitch bend",
                            kChannels - 1, shared));
  }
  file.write(track.bytes());
}

}  // namespace partita::formats
