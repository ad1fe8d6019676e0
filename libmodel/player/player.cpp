// Gives each key a voice, and mixes them.
#include <fmt/format.h>

#include <cmath>
#include <tuple>
#include <utility>

#include <partita/limits.hpp>
#include <partita/notes.hpp>
#include <partita/player.hpp>

#include "libmodel/player/midi.hpp"
#include "libmodel/player/voice.hpp"

namespace partita {

namespace midi = player::midi;

class Player::Core {
 public:
  Core(int rate, std::size_t voices)
      : shaper_(rate), mix_(rate, player::kStereo, 2 * player::frame_length(rate)), fading_(mix_) {
    // Each is built in place, since a copy would lose the room that it has reserved.
    keys_.reserve(voices);
    while (keys_.size() < voices) keys_.push_back({player::KeyVoice(rate)});
  }

  [[nodiscard]] int rate() const { return mix_.rate(); }

  /// The largest `measure` of any patch.
  [[nodiscard]] std::size_t most(const auto& measure) const {
    std::size_t found = 0;
    for (const Instrument& instrument : instruments_) {
      for (const Zone& zone : instrument) found = std::max(found, measure(*zone.patch_));
    }
    return found;
  }

  bool swap(Instrument& instrument, Instrument& target) {
    const auto fits = [this](const Zone& zone) { return zone.rate() == rate(); };
    if (!std::ranges::all_of(instrument, fits) || !std::ranges::all_of(target, fits)) return false;
    instruments_[0].swap(instrument);
    instruments_[1].swap(target);
    for (Key& key : keys_) {
      if (key.voice.is_sounding() && !(has(key.voice.patch(0)) && has(key.voice.patch(1))))
        cut_short(key);
    }
    return true;
  }

  void send(MidiMessage message, std::optional<double> seconds) {
    using midi::Message;
    if (message.first > midi::kHighest || message.second > midi::kHighest) return;
    channels_.take(message);
    const Message kind = midi::kind_of(message);
    const bool is_note = kind == Message::kNoteOn || kind == Message::kNoteOff;
    for (Key& key : keys_) {
      if (!key.voice.is_sounding()) continue;
      const bool on_channel = key.channel == midi::channel_of(message);
      const bool is_named = on_channel && is_note && key.number == message.first;
      if (is_named || (on_channel && midi::ends_all_notes(message))) key.is_down = false;
      if (on_channel && kind == Message::kControl && message.first == midi::kAllSoundOff)
        cut_short(key);
      // A key that is struck again ends its note, even under the pedal.
      const bool is_held =
          key.is_down || (channels_.pedal(key.channel) && !(is_named && kind == Message::kNoteOn));
      if (!is_held && !std::exchange(key.is_released, true)) key.voice.release();
    }
    if (kind == Message::kNoteOn && !instruments_[0].empty()) strike(message, seconds);
  }

  void render(std::span<float* const> output, std::size_t count) {
    for (std::size_t done = 0; done < count;) {
      const std::size_t run = std::min(count - done, mix_.length());
      for (std::size_t c = 0; c < player::kStereo; ++c) {
        const std::span<float> fading = fading_[c];
        std::copy_n(fading.begin(), run, mix_[c].begin());
        std::fill(std::shift_left(fading.begin(), fading.end(), run), fading.end(), 0.0F);
      }
      for (Key& key : keys_) {
        if (key.voice.is_sounding()) key.voice.add_to(mix_, run, controls_of(key), shaper_);
      }
      for (std::size_t c = 0; c < output.size(); ++c) {
        for (std::size_t n = 0; n < run; ++n) {
          output[c][done + n] = output.size() == 1    ? (mix_[0][n] + mix_[1][n]) / 2
                                : c < player::kStereo ? mix_[c][n]
                                                      : 0;
        }
      }
      done += run;
    }
  }

  void reset() {
    for (Key& key : keys_) key.voice.stop();
    for (std::size_t c = 0; c < player::kStereo; ++c) std::ranges::fill(fading_[c], 0.0F);
    channels_ = {};
    strikes_ = 0;
  }

  double morph = 0;
  bool keeps_formants = false;

 private:
  struct Key {
    player::KeyVoice voice;
    int channel = 0, number = 0;
    bool is_down = false, is_released = false;
    std::uint64_t strike = 0;  // how many came before it
  };

  [[nodiscard]] bool has(const player::Patch* patch) const {
    return patch == nullptr ||
           most([patch](const player::Patch& own) -> std::size_t { return &own == patch; }) > 0;
  }

  [[nodiscard]] player::Controls controls_of(const Key& key) const {
    return {key.number + channels_.bend(key.channel),
            static_cast<float>(channels_.gain(key.channel)),
            static_cast<float>(std::min(morph + channels_.modulation(key.channel), 1.0)),
            keeps_formants};
  }

  /// Of the zones on the nearest key, the loudest sets the level for a velocity, and the one that
  /// was recorded nearest to that level plays it.
  [[nodiscard]] static player::Choice choose(const Instrument& zones, int key, int velocity) {
    if (zones.empty()) return {};
    const double root = std::round(std::ranges::min_element(zones, {}, [key](const Zone& zone) {
                                     return std::abs(zone.key() - key);
                                   })->key());
    const auto peak_of = [root](const Zone& zone) {
      return std::round(zone.key()) == root ? zone.patch_->peak : 0;
    };
    const double level = peak_of(*std::ranges::max_element(zones, {}, peak_of)) *
                         midi::gain_of(velocity, kRecordedVelocity);
    const Zone& zone = *std::ranges::min_element(
        zones, {}, [&](const Zone& each) { return std::abs(std::log(peak_of(each) / level)); });
    return {zone.patch_.get(), static_cast<float>(level / zone.patch_->peak)};
  }

  /// With no voice free, it takes the oldest that is released, or else the oldest under the pedal,
  /// or else the oldest.
  void strike(MidiMessage message, std::optional<double> seconds) {
    Key& key = *std::ranges::min_element(keys_, {}, [](const Key& each) {
      return each.voice.is_sounding()
                 ? std::tuple(true, !each.is_released, each.is_down, each.strike)
                 : std::tuple(false, false, false, std::uint64_t{0});
    });
    cut_short(key);
    key.channel = midi::channel_of(message);
    key.number = message.first;
    key.is_down = true;
    key.is_released = false;
    key.strike = strikes_++;
    constexpr std::uint32_t kGoldenRatio = 0x9E3779B9;  // spreads successive seeds evenly
    key.voice.start({choose(instruments_[0], key.number, message.second),
                     choose(instruments_[1], key.number, message.second)},
                    static_cast<std::uint32_t>(strikes_ * kGoldenRatio), seconds);
  }

  /// Renders a quick fade ahead of time, so that the voice and its zones are free at once.
  void cut_short(Key& key) {
    if (key.voice.is_sounding() && key.voice.has_begun()) {
      const std::size_t length = mix_.length();
      for (std::size_t c = 0; c < player::kStereo; ++c) std::ranges::fill(mix_[c], 0.0F);
      key.voice.add_to(mix_, length, controls_of(key), shaper_);
      for (std::size_t c = 0; c < player::kStereo; ++c) {
        for (std::size_t n = 0; n < length; ++n)
          fading_[c][n] += mix_[c][n] * dsp::square(std::cos(dsp::kPi / 2 * n / length));
      }
    }
    key.voice.stop();
  }

  std::array<Instrument, player::kSides> instruments_;
  std::vector<Key> keys_;
  midi::Channels channels_;
  player::NoiseShaper shaper_;
  Audio mix_, fading_;
  std::uint64_t strikes_ = 0;
};

Player::Player(int rate, Instrument instrument, Instrument morph_target, std::size_t voices) {
  limits::check_sound(rate, 1, 0);
  if (voices < 1 || voices > kMostVoices)
    throw UsageError(fmt::format("a player has from 1 to {} voices, not {}", kMostVoices, voices));
  core_ = std::make_unique<Core>(rate, voices);
  if (!core_->swap(instrument, morph_target))
    throw UsageError(fmt::format("a zone was not made for the player's rate of {} Hz", rate));
}

Player::Player(Player&&) noexcept = default;
Player& Player::operator=(Player&&) noexcept = default;
Player::~Player() = default;

int Player::rate() const noexcept { return core_->rate(); }

std::size_t Player::channels() const noexcept {
  return std::max<std::size_t>(core_->most([](const auto& patch) { return patch.channels; }), 1);
}

std::size_t Player::tail() const noexcept {
  // A release waits for the end of the frame in which it comes.
  return (core_->most(player::Playhead::longest_tail) + 1) * player::frame_length(rate());
}

bool Player::swap(Instrument& instrument, Instrument& morph_target) noexcept {
  return core_->swap(instrument, morph_target);
}

void Player::set_morph(double amount) noexcept {
  if (!std::isnan(amount)) core_->morph = std::clamp(amount, 0.0, 1.0);
}

void Player::keep_formants(bool keeps) noexcept { core_->keeps_formants = keeps; }

void Player::send(MidiMessage message, std::optional<double> seconds) noexcept {
  core_->send(message, seconds);
}

void Player::render(std::span<float* const> output, std::size_t count) noexcept {
  core_->render(output, count);
}

void Player::reset() noexcept { core_->reset(); }

}  // namespace partita
