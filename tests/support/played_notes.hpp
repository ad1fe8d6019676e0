// Recordings of one note with known answers, and MIDI to play them by.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include <partita/analysis.hpp>
#include <partita/player.hpp>

#include "tests/support/signals.hpp"

namespace partita::test {

/// Harmonics that rise in 20 ms, last until `seconds`, and then fall by `release_db` a second.
struct RecordedNote {
  int rate = 22050;
  std::size_t channels = 1;
  double hz = 220, seconds = 1, gain = 0.2;
  double vibrato_hz = 5.5, vibrato_cents = 0;
  double decay_db = 0, release_db = 150;
  double noise = 0;  ///< RMS, over the gain
  int harmonics = 12;
  std::function<double(double hz)> envelope = [](double at) { return 220 / at; };

  [[nodiscard]] Audio sound() const {
    const double length = seconds + 60 / release_db;
    const Audio breath = white_noise(rate, channels, length, noise + 1e-9, 1);
    const double swing = std::log(2) * vibrato_cents / 1200 / (dsp::kTau * vibrato_hz);
    return generate(rate, channels, length, [&](double t, std::size_t c) {
      const double turns = hz * (t + swing * std::sin(dsp::kTau * vibrato_hz * t));
      double sum = breath[c][std::lround(t * rate)];
      for (int h = 1; h <= harmonics; ++h)
        sum += envelope(h * hz) * std::sin(dsp::kTau * h * (turns + 0.05 * c));
      return sum * gain * std::min(t / 0.02, 1.0) *
             dsp::db_to_amplitude(-decay_db * t - release_db * std::max(t - seconds, 0.0));
    });
  }

  [[nodiscard]] Model model(AnalysisOptions options = {}) const {
    options.score = {{.end = seconds, .hz = hz, .confidence = 1}};
    return analyze(sound(), options);
  }

  [[nodiscard]] Zone zone() const { return {source_of(model()), rate}; }
};

inline MidiEvent midi_event(double time, int status, int first, int second) {
  return {time,
          {static_cast<std::uint8_t>(status), static_cast<std::uint8_t>(first),
           static_cast<std::uint8_t>(second)}};
}
inline MidiEvent key_down(double time, int key, int velocity = Player::kRecordedVelocity) {
  return midi_event(time, 0x90, key, velocity);
}
inline MidiEvent key_up(double time, int key) { return midi_event(time, 0x80, key, 0); }
inline MidiEvent controller(double time, int number, int value) {
  return midi_event(time, 0xB0, number, value);
}

/// As a live player is used: it is told nothing ahead. `block` gives the size of each in turn.
inline void perform(Player& player, const std::vector<MidiEvent>& events, Audio& out,
                    const std::function<std::size_t()>& block) {
  auto next = events.begin();
  const auto due = [&]() -> std::size_t {
    return next == events.end() ? out.length() : std::lround(next->time * out.rate());
  };
  for (std::size_t done = 0; done < out.length();) {
    for (; due() <= done; ++next) player.send(next->message);
    const std::size_t count = std::min({block(), due() - done, out.length() - done});
    const std::array channels{&out[0][done], &out[out.channels() - 1][done]};
    player.render(std::span(channels).first(out.channels()), count);
    done += count;
  }
}

inline Audio performed(Player& player, const std::vector<MidiEvent>& events, double seconds) {
  Audio out(player.rate(), player.channels(), std::lround(seconds * player.rate()));
  player.reset();
  perform(player, events, out, [] { return 512; });
  return out;
}

inline Audio between(const Audio& audio, double from, double to) {
  return audio.slice(std::lround(from * audio.rate()), std::lround((to - from) * audio.rate()));
}

}  // namespace partita::test
