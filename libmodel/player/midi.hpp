// MIDI's channel messages, and the state that they leave. Scores and the player both go by this.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>

#include <partita/player.hpp>

namespace partita::player::midi {

inline constexpr int kChannels = 16;
inline constexpr int kHighest = 127;  ///< key, velocity or other data byte
inline constexpr int kNoBend = 8192;
inline constexpr int kUsualBendRange = 2;  ///< semitones, until a file sets another
inline constexpr int kMpeBendRange = 48;   ///< the same, on the member channels of an MPE zone
inline constexpr int kUsualVolume = 100;
inline constexpr int kPedalDown = 64;  ///< and above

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
  kModulation = 1,
  kDataEntry = 6,
  kVolume = 7,
  kExpression = 11,
  kDataEntryFine = 38,
  kSustain = 64,
  kNrpnFine = 98,
  kNrpnCoarse = 99,
  kRpnFine = 100,
  kRpnCoarse = 101,
  kAllSoundOff = 120,
  kResetControllers = 121,
  kAllNotesOff = 123  ///< the changes of mode above it do the same
};

/// The fine halves of registered parameters.
enum Rpn : std::uint8_t { kBendRange = 0, kMpeZone = 6 };

/// A note-on of velocity 0 is given as the note-off it means.
[[nodiscard]] constexpr Message kind_of(MidiMessage message) {
  const auto kind = static_cast<Message>(message.status & 0xF0);
  return kind == Message::kNoteOn && message.second == 0 ? Message::kNoteOff : kind;
}

[[nodiscard]] constexpr int channel_of(MidiMessage message) { return message.status & 0x0F; }

[[nodiscard]] constexpr MidiMessage message_of(Message kind, int channel, int first, int second) {
  return {static_cast<std::uint8_t>(static_cast<int>(kind) | channel),
          static_cast<std::uint8_t>(first), static_cast<std::uint8_t>(second)};
}

/// Whether it lets go every key of its channel.
[[nodiscard]] constexpr bool ends_all_notes(MidiMessage message) {
  return kind_of(message) == Message::kControl &&
         (message.first == kAllSoundOff || message.first >= kAllNotesOff);
}

/// General MIDI's curve for velocity, volume and expression: 40 log10, in dB.
[[nodiscard]] constexpr double gain_of(double value, double unity) {
  return value * value / (unity * unity);
}

/// The controllers of all channels. Those of an MPE zone's master act on its members too.
class Channels {
 public:
  void take(MidiMessage message) {
    if (kind_of(message) == Message::kControl)
      control(channel_of(message), message.first, message.second);
    if (kind_of(message) == Message::kBend)
      states_[channel_of(message)].bend = (message.second << 7 | message.first) - kNoBend;
  }

  [[nodiscard]] bool is_mpe_member(int channel) const { return states_[channel].master != kNone; }
  [[nodiscard]] bool pedal(int channel) const {
    return states_[channel].pedal || master_of(channel).pedal;
  }
  /// In semitones.
  [[nodiscard]] double bend(int channel) const {
    return states_[channel].semitones() + master_of(channel).semitones();
  }
  [[nodiscard]] double gain(int channel) const {
    return states_[channel].gain() * master_of(channel).gain();
  }
  /// From 0 to 1.
  [[nodiscard]] double modulation(int channel) const {
    return 1.0 * std::max(states_[channel].modulation, master_of(channel).modulation) / kHighest;
  }

 private:
  struct State {
    [[nodiscard]] double semitones() const {
      return (range + range_cents / 100.0) * bend / kNoBend;
    }
    [[nodiscard]] double gain() const {
      return gain_of(volume, kUsualVolume) * gain_of(expression, kHighest);
    }

    int master = kNone;
    int rpn_coarse = kHighest, rpn_fine = kHighest;
    int range = kUsualBendRange, range_cents = 0, bend = 0;
    int volume = kUsualVolume, expression = kHighest, modulation = 0;
    bool pedal = false;
  };

  [[nodiscard]] State master_of(int channel) const {
    return is_mpe_member(channel) ? states_[states_[channel].master] : State();
  }

  void control(int channel, int controller, int value) {
    State& state = states_[channel];
    if (controller == kModulation) state.modulation = value;
    if (controller == kVolume) state.volume = value;
    if (controller == kExpression) state.expression = value;
    if (controller == kSustain) state.pedal = value >= kPedalDown;
    if (controller == kRpnCoarse) state.rpn_coarse = value;
    if (controller == kRpnFine) state.rpn_fine = value;
    if (controller == kNrpnCoarse || controller == kNrpnFine) state.rpn_coarse = kHighest;
    if (controller == kResetControllers) {
      state = {.master = state.master,
               .range = state.range,
               .range_cents = state.range_cents,
               .volume = state.volume};
    }
    const int rpn = state.rpn_coarse << 7 | state.rpn_fine;
    if (rpn == kBendRange && controller == kDataEntry) set_range(channel, value, 0);
    if (rpn == kBendRange && controller == kDataEntryFine) set_range(channel, state.range, value);
    if (rpn == kMpeZone && controller == kDataEntry && (channel == 0 || channel == kChannels - 1))
      set_zone(channel, std::min(value, kChannels - 1));
  }

  /// The members of a zone share one range.
  void set_range(int channel, int semitones, int cents) {
    for (int other = 0; other < kChannels; ++other) {
      State& state = states_[other];
      if (other == channel || (is_mpe_member(other) && state.master == states_[channel].master)) {
        state.range = semitones;
        state.range_cents = cents;
      }
    }
  }

  void set_zone(int master, int members) {
    for (int channel = 0; channel < kChannels; ++channel) {
      State& state = states_[channel];
      const bool joins = channel != master && std::abs(channel - master) <= members;
      if (!joins && channel != master && state.master != master) continue;
      state.master = joins ? master : kNone;
      state.range = joins ? kMpeBendRange : kUsualBendRange;
      state.range_cents = 0;
    }
  }

  std::array<State, kChannels> states_{};
};

}  // namespace partita::player::midi
