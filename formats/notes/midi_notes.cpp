#include "formats/notes/midi_notes.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <utility>

namespace partita::formats::midi {
namespace {

constexpr int kPedalDown = 64;  // and above

struct Sounding {
  std::size_t note = 0;
  std::uint16_t track = 0;
  int presses = 1;       ///< note-ons that have had no note-off yet
  double bend_area = 0;  ///< the channel's at the note's start
};

struct Channel {
  std::map<std::pair<int, int>, Sounding> keys;  ///< by key and track
  std::optional<int> program;
  bool pedal = false;
  bool is_mpe = false;
  int rpn_coarse = kHighest, rpn_fine = kHighest;
  double range = kUsualBendRange;
  double bend = 0;       ///< semitones
  double bend_area = 0;  ///< its integral up to `time`
  double time = 0;

  void advance(double now) { bend_area += bend * (now - std::exchange(time, now)); }
};

class Performer {
 public:
  explicit Performer(const Sequence& sequence)
      : sequence_(sequence), programs_(sequence.tracks.size()) {}

  Performance play() {
    for (const Event& event : sequence_.events) take(event);
    for (Channel& channel : channels_) {
      for (const auto& [key, sounding] : channel.keys) {
        channel.advance(std::max(channel.time, sequence_.tracks[sounding.track].end));
        finish(channel, key.first, sounding);
      }
    }
    name_instruments();
    std::erase_if(result_.notes, [](const Note& note) { return note.end <= note.start; });
    return std::move(result_);
  }

 private:
  void take(const Event& event) {
    Channel& channel = channels_[event.channel];
    channel.advance(event.time);
    const std::pair<int, int> key{event.first, event.track};
    switch (event.message) {
      case Message::kNoteOn:
        if (event.channel == kDrumChannel && !channel.is_mpe) {
          ++result_.drum_hits;
        } else {
          strike(channel, key, event);
        }
        break;
      case Message::kNoteOff:
        if (const auto found = channel.keys.find(key); found != channel.keys.end())
          found->second.presses = std::max(found->second.presses - 1, 0);
        break;
      case Message::kControl:
        control(channel, event);
        break;
      case Message::kProgram:
        channel.program = event.first;
        break;
      case Message::kBend:
        channel.bend = channel.range * ((event.second << 7 | event.first) - kNoBend) / kNoBend;
        break;
      default:
        break;
    }
    if (channel.pedal) return;
    std::erase_if(channel.keys, [&](const auto& entry) {
      if (entry.second.presses == 0) finish(channel, entry.first.first, entry.second);
      return entry.second.presses == 0;
    });
  }

  /// A key that is struck again ends its note. The new one lasts until every press is let go.
  void strike(Channel& channel, std::pair<int, int> key, const Event& event) {
    Sounding sounding{result_.notes.size(), event.track, 1, channel.bend_area};
    if (const auto found = channel.keys.find(key); found != channel.keys.end()) {
      finish(channel, key.first, found->second);
      sounding.presses += found->second.presses;
    }
    channel.keys[key] = sounding;
    Note& note = result_.notes.emplace_back();
    note.start = event.time;
    note.confidence = 1;
    if (channel.program) note.instrument = program_name(*channel.program);
    programs_[event.track].insert(note.instrument);
    tracks_.push_back(event.track);
  }

  void finish(const Channel& channel, int key, const Sounding& sounding) {
    Note& note = result_.notes[sounding.note];
    note.end = channel.time;
    if (note.end > note.start)
      note.hz = hz_of(key + (channel.bend_area - sounding.bend_area) / (note.end - note.start));
  }

  void control(Channel& channel, const Event& event) {
    const int value = event.second;
    const int rpn = channel.rpn_coarse << 7 | channel.rpn_fine;
    if (event.first == kSustain) channel.pedal = value >= kPedalDown;
    if (event.first == kResetControllers)
      std::tie(channel.pedal, channel.bend) = std::pair(false, 0);
    if (event.first == kAllSoundOff || event.first >= kAllNotesOff) {
      for (auto& entry : channel.keys) entry.second.presses = 0;
    }
    if (event.first == kRpnCoarse) channel.rpn_coarse = value;
    if (event.first == kRpnFine) channel.rpn_fine = value;
    if (event.first == kNrpnCoarse || event.first == kNrpnFine) channel.rpn_coarse = kHighest;
    if (event.first != kDataEntry) return;
    if (rpn == kBendRange) {
      for (Channel& other : channels_) {
        if (&other == &channel || (other.is_mpe && channel.is_mpe)) other.range = value;
      }
    } else if (rpn == kMpeZone && (event.channel == 0 || event.channel == kChannels - 1)) {
      for (int n = 1; n <= std::min(value, kChannels - 1); ++n) {
        Channel& member = channels_[std::abs(event.channel - n)];
        member.is_mpe = true;
        member.range = kMpeBendRange;
      }
    }
  }

  /// A track's name stands for its instrument if it has only one. That of a file's only track is
  /// the title of the piece, and gives way to a program.
  void name_instruments() {
    for (std::size_t n = 0; n < tracks_.size(); ++n) {
      const Track& track = sequence_.tracks[tracks_[n]];
      std::string& instrument = result_.notes[n].instrument;
      if (programs_[tracks_[n]].size() > 1) continue;
      if (!track.name.empty() &&
          (sequence_.tracks.size() > 1 || (instrument.empty() && track.instrument.empty()))) {
        instrument = track.name;
      } else if (!track.instrument.empty()) {
        instrument = track.instrument;
      }
    }
  }

  const Sequence& sequence_;
  std::array<Channel, kChannels> channels_;
  std::vector<std::set<std::string>> programs_;  ///< that each track's notes have
  std::vector<std::uint16_t> tracks_;            ///< of each note
  Performance result_;
};

}  // namespace

Performance perform(const Sequence& sequence) { return Performer(sequence).play(); }

}  // namespace partita::formats::midi
