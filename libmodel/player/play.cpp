// Renders timed events through a player.
#include <map>

#include <partita/limits.hpp>
#include <partita/player.hpp>

#include "libmodel/dsp/integers.hpp"
#include "libmodel/dsp/interruption.hpp"
#include "libmodel/player/midi.hpp"

namespace partita {

namespace midi = player::midi;

namespace {

/// For each event that is a note-on, how long its key is down. A note that the pedal takes over has
/// no length yet.
std::vector<std::optional<double>> key_lengths(std::span<const MidiEvent> events) {
  using midi::Message;
  std::vector<std::optional<double>> lengths(events.size());
  std::map<std::pair<int, int>, std::size_t> down;  // by channel and key
  midi::Channels channels;
  for (std::size_t n = 0; n < events.size(); ++n) {
    const MidiMessage message = events[n].message;
    channels.take(message);
    const Message kind = midi::kind_of(message);
    if (kind != Message::kNoteOn && kind != Message::kNoteOff) continue;
    const std::pair<int, int> key{midi::channel_of(message), message.first};
    if (const auto on = down.extract(key); on && !channels.pedal(key.first))
      lengths[on.mapped()] = events[n].time - events[on.mapped()].time;
    if (kind == Message::kNoteOn) down[key] = n;
  }
  return lengths;
}

}  // namespace

std::size_t played_length(const Player& player, std::span<const MidiEvent> events) {
  double time = 0;
  for (const MidiEvent& event : events) {
    if (!(event.time >= time)) throw UsageError("the events must be in order of time, from 0 on");
    time = event.time;
  }
  const std::size_t length =
      dsp::to_samples(std::min(time, limits::kMaxSeconds), player.rate()) + player.tail();
  limits::check_sound(player.rate(), player.channels(), length);
  return length;
}

void play(Player& player, std::span<const MidiEvent> events, const BlockSink& sink,
          const Progress& progress) {
  constexpr std::size_t kPlayedBlock = 8192;  // samples
  const std::size_t length = played_length(player, events);
  const std::vector<std::optional<double>> lengths = key_lengths(events);
  const auto sample_of = [&](std::size_t event) -> std::size_t {
    return event < events.size() ? dsp::to_samples(events[event].time, player.rate()) : length;
  };
  player.reset();
  std::vector<float*> output(player.channels());
  for (std::size_t done = 0, next = 0; done < length;) {
    dsp::checkpoint();
    const std::size_t first = done;
    Audio block(player.rate(), output.size(), std::min(kPlayedBlock, length - first));
    while (done < first + block.length()) {
      for (; sample_of(next) <= done; ++next) player.send(events[next].message, lengths[next]);
      const std::size_t count = std::min(sample_of(next), first + block.length()) - done;
      for (std::size_t c = 0; c < output.size(); ++c) output[c] = &block[c][done - first];
      player.render(output, count);
      done += count;
    }
    sink(block);
    if (progress) progress(static_cast<double>(done) / static_cast<double>(length));
  }
}

}  // namespace partita
