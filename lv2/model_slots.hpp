// The instrument's file parameters, on the threads that may wait: the worker's, and the state's.
#pragma once

#include <array>
#include <list>
#include <mutex>
#include <optional>
#include <string>

#include <partita/player.hpp>

namespace partita::lv2 {

/// The first half are the instrument's zones, and the rest those of the target of its morph.
inline constexpr std::size_t kZones = PARTITA_LV2_ZONES, kSlots = 2 * kZones;
using Paths = std::array<std::string, kSlots>;  ///< empty for a slot that is not used

/// What the slots held at one moment, for the audio thread to take over.
struct Snapshot {
  std::uint64_t serial = 0;  ///< rises
  Paths paths;
  Instrument instrument, morph_target;
};

/// The snapshot after a change of one slot. The serial tells whether it still lives.
struct Loaded {
  std::size_t slot = 0;
  std::uint64_t serial = 0;
  Snapshot* snapshot = nullptr;
};

/// Any threads may call it. Each snapshot lives until a later one is in use.
class ModelSlots {
 public:
  /// `log` hears of each file that cannot be played, as a warning.
  ModelSlots(int rate, Listener log) : rate_(rate), log_(std::move(log)) {}

  /// If the file cannot be played, the slot stays as it was.
  Loaded load(std::size_t slot, const std::string& path);
  /// A file that cannot be played is silent. It keeps its slot, so that the next save still has it.
  Snapshot& restore(const Paths& paths);
  /// The player has taken over this snapshot's zones, and left its former ones in their place.
  void free_replaced(std::uint64_t serial);

  [[nodiscard]] Paths paths() const;

 private:
  [[nodiscard]] std::optional<Zone> zone_in(const std::string& path) const;
  Snapshot& snapshot();

  int rate_;
  Listener log_;
  mutable std::mutex mutex_;
  Paths paths_;
  std::array<std::optional<Zone>, kSlots> zones_;
  std::list<Snapshot> snapshots_;
  std::uint64_t serial_ = 0;
};

}  // namespace partita::lv2
