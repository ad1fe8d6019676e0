#include "formats/notes/midi_notes.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>
#include <utility>

namespace partita::formats::midi {
namespace {

struct Sounding {
  std::size_t note = 0;
  std::uint16_t track = 0;
  int presses = 1;       ///< note-ons that have had no note-off yet
  double bend_area = 0;  ///< the channel's at the note's start
};

struct Channel {
  std::map<std::pair<int, int>, Sounding> keys;  ///< by key and track
  std::optional<int> program;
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
    const MidiMessage message = event.message;
    controllers_.take(message);
    for (int n = 0; n < kChannels; ++n) {
      channels_[n].advance(event.time);
      channels_[n].bend = controllers_.bend(n);
    }
    Channel& channel = channels_[channel_of(message)];
    const std::pair<int, int> key{message.first, event.track};
    if (is_drum_hit(message, controllers_)) {
      ++result_.drum_hits;
    } else if (kind_of(message) == Message::kNoteOn) {
      strike(channel, key, event);
    } else if (kind_of(message) == Message::kNoteOff) {
      if (const auto found = channel.keys.find(key); found != channel.keys.end())
        found->second.presses = std::max(found->second.presses - 1, 0);
    } else if (kind_of(message) == Message::kProgram) {
      channel.program = message.first;
    } else if (ends_all_notes(message)) {
      for (auto& entry : channel.keys) entry.second.presses = 0;
    }
    for (int n = 0; n < kChannels; ++n) {
      if (!controllers_.pedal(n)) finish_released(channels_[n]);
    }
  }

  void finish_released(Channel& channel) {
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
  Channels controllers_;
  std::array<Channel, kChannels> channels_;
  std::vector<std::set<std::string>> programs_;  ///< that each track's notes have
  std::vector<std::uint16_t> tracks_;            ///< of each note
  Performance result_;
};

}  // namespace

Performance perform(const Sequence& sequence) { return Performer(sequence).play(); }

}  // namespace partita::formats::midi
