// Models as an instrument: one recorded note, played at any key and for any length.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <partita/model_source.hpp>
#include <partita/remarks.hpp>

namespace partita::player {
struct Patch;
}  // namespace partita::player

#pragma GCC visibility push(default)
namespace partita {

struct ZoneOptions {
  std::optional<std::int32_t> id{};  ///< of the note. Absent: the longest of the loud ones
  bool holds = false;                ///< whether even a struck or plucked note is sustained
  Listener listener{};               ///< hears what of the model is left out
};

/// One note of a model, prepared to be played at one sample rate. Copies share their data.
class Zone {
 public:
  /// Throws `Error` if the model has no note or the rate is past the limits, and `UsageError` if it
  /// lacks the note that `options` names.
  Zone(const ModelSource& model, int rate, const ZoneOptions& options = {});

  [[nodiscard]] int rate() const noexcept;
  /// 1 or 2. A model with more is mixed to one.
  [[nodiscard]] std::size_t channels() const noexcept;
  /// The recording's pitch, as a key with a fraction.
  [[nodiscard]] double key() const noexcept;
  /// Where the attack begins in the model, in seconds.
  [[nodiscard]] double start() const noexcept;
  /// How long from then the recording holds the note. A key of this length plays it as it is,
  /// and a longer one is sustained.
  [[nodiscard]] double seconds() const noexcept;

 private:
  friend class Player;
  std::shared_ptr<const player::Patch> patch_;
};

/// A key plays the zone that is nearest in pitch. Zones on one key are layers of velocity.
using Instrument = std::vector<Zone>;

/// A channel message, as MIDI 1.0 sends it.
struct MidiMessage {
  std::uint8_t status = 0, first = 0, second = 0;

  bool operator==(const MidiMessage&) const = default;
};

struct MidiEvent {
  double time = 0;  ///< s
  MidiMessage message{};

  bool operator==(const MidiEvent&) const = default;
};

/// Once built it neither allocates nor locks, and its output does not depend on how it is cut into
/// blocks. Use it from one thread at a time.
class Player {
 public:
  /// This velocity plays a note as loud as it was recorded.
  static constexpr int kRecordedVelocity = 110;
  static constexpr std::size_t kUsualVoices = 128, kMostVoices = 1024;

  /// An empty `instrument` is silent. Throws `Error` for a rate past the limits, and `UsageError`
  /// for a zone of another rate, or for a number of `voices` that is not from 1 to `kMostVoices`.
  explicit Player(int rate, Instrument instrument = {}, Instrument morph_target = {},
                  std::size_t voices = kUsualVoices);
  Player(Player&&) noexcept;
  Player& operator=(Player&&) noexcept;
  ~Player();

  [[nodiscard]] int rate() const noexcept;
  /// The most that any zone has, and at least 1.
  [[nodiscard]] std::size_t channels() const noexcept;
  /// The most samples for which a note sounds after its release.
  [[nodiscard]] std::size_t tail() const noexcept;

  /// Exchanges both instruments for those given, so that another thread can build the new ones and
  /// free the old. Notes whose zones have gone fade out. Returns false, and changes nothing, if a
  /// zone has another rate.
  bool swap(Instrument& instrument, Instrument& morph_target) noexcept;

  /// From 0, the instrument, to 1, the target. The modulation wheel adds to it. NaN is ignored.
  void set_morph(double amount) noexcept;
  /// Whether the spectral envelope stays where it was recorded. At first it moves with the key.
  void keep_formants(bool keeps) noexcept;

  /// A note starts with the next sample. All else, the two settings above included, reaches the
  /// notes that sound within 3 ms. Unknown messages are ignored. For a note-on, `seconds` may tell
  /// how long the key will be down: if that is no longer than the recording, nothing is sustained.
  void send(MidiMessage message, std::optional<double> seconds = {}) noexcept;

  /// Overwrites `count` samples of each channel. One channel gets the mean of left and right, and
  /// any after the second get silence.
  void render(std::span<float* const> output, std::size_t count) noexcept;

  /// Silence, and MIDI's controllers as at the start. The two settings stay.
  void reset() noexcept;

 private:
  class [[gnu::visibility("hidden")]] Core;
  std::unique_ptr<Core> core_;
};

/// How many samples `play` makes: up to the last event, and then the player's `tail`. Throws
/// `UsageError` unless the times are in order from 0 on, and `Error` for a length past the limit.
[[nodiscard]] std::size_t played_length(const Player& player, std::span<const MidiEvent> events);

/// Resets the player, sends it each event on its sample, and hands `sink` the sound.
void play(Player& player, std::span<const MidiEvent> events, const BlockSink& sink,
          const Progress& progress = {});

}  // namespace partita
#pragma GCC visibility pop
