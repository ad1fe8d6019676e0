// A MIDI file as the events that a player is sent.
#include <algorithm>
#include <map>

#include <partita/midi_file.hpp>

#include "formats/io/text.hpp"
#include "formats/notes/midi_events.hpp"

namespace partita {
namespace formats::midi {
namespace {

/// A key that is struck again while it is down has two note-offs. As in a score, the new note lasts
/// until the second.
void drop_early_note_offs(std::vector<MidiEvent>& events) {
  struct Key {
    int presses = 0;
    MidiEvent* early_off = nullptr;
  };
  std::map<std::pair<int, int>, Key> keys;
  for (MidiEvent& event : events) {
    const Message kind = kind_of(event.message);
    if (kind != Message::kNoteOn && kind != Message::kNoteOff) continue;
    Key& key = keys[{channel_of(event.message), event.message.first}];
    if (kind == Message::kNoteOff && key.early_off != nullptr) key.early_off->message = {};
    key.presses = std::max(key.presses + (kind == Message::kNoteOn ? 1 : -1), 0);
    key.early_off = kind == Message::kNoteOff && key.presses > 0 ? &event : nullptr;
  }
  std::erase_if(events, [](const MidiEvent& event) { return event.message == MidiMessage(); });
}

std::vector<MidiEvent> events_in(const InputFile& file) {
  if (!is_midi(file.bytes(0, kHeadBytes))) throw Error("byte 0: this is no MIDI file");
  const Sequence sequence = read_sequence(file.bytes());
  std::vector<MidiEvent> events;
  Channels channels;
  std::size_t drum_hits = 0;
  for (const Event& event : sequence.events) {
    channels.take(event.message);
    if (is_drum_hit(event.message, channels)) {
      ++drum_hits;
    } else {
      events.push_back(event);
    }
  }
  if (std::ranges::none_of(events, [](const MidiEvent& event) {
        return kind_of(event.message) == Message::kNoteOn;
      }))
    throw Error(drum_hits > 0 ? "it has no note to play, but only drum hits on channel 10"
                              : "it has no note to play");
  remark_on_drums(file, drum_hits);
  drop_early_note_offs(events);
  const double end = std::ranges::max(sequence.tracks, {}, &Track::end).end;
  for (int channel = 0; channel < kChannels; ++channel) {
    events.push_back({end, message_of(Message::kControl, channel, kSustain, 0)});
    events.push_back({end, message_of(Message::kControl, channel, kAllNotesOff, 0)});
  }
  return events;
}

}  // namespace
}  // namespace formats::midi

std::vector<MidiEvent> read_midi(const InputFile& file) {
  return naming(file.name(), [&] { return formats::midi::events_in(file); });
}

}  // namespace partita
