// The share of one core that a player takes, as seconds of work for each second of sound.
#include <benchmark/benchmark.h>

#include "tests/support/played_notes.hpp"

namespace partita::test {
namespace {

/// On a note of a cello's lowest string, with so many channels.
void hold_64_keys(benchmark::State& state) {
  const RecordedNote note{.rate = 48000,
                          .channels = static_cast<std::size_t>(state.range(0)),
                          .hz = 65.4,
                          .vibrato_cents = 10,
                          .noise = 0.01,
                          .harmonics = 100};
  Player player(note.rate, {note.zone()});
  for (int key = 24; key < 24 + 64; ++key) player.send(key_down(0, key).message);
  Audio second(note.rate, note.channels, note.rate);
  while (state.KeepRunning()) perform(player, {}, second, [] { return 128; });
}
BENCHMARK(hold_64_keys)->Arg(1)->Arg(2)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace partita::test
