// What `partita play` is asked for.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <partita/midi_file.hpp>
#include <partita/player.hpp>

#pragma GCC visibility push(default)
namespace partita {

struct NamedModel {
  std::string name;  ///< for messages
  ModelSource source;
};

/// Each field after the first is the flag that has its name, and messages call it so.
struct PlayRequest {
  std::vector<NamedModel> models{}, morph{};
  std::vector<double> id{};  ///< notes of the only model, each of which becomes a zone
  /// Absent: 0.5, or 0 if the events move the modulation wheel.
  std::optional<double> amount{};
  std::optional<double> rate{};  ///< absent: the highest of the models'
  std::optional<double> voices{};
  bool formant = false, hold = false;
};

/// The player for `events`. Throws `UsageError` for a request that is not valid.
[[nodiscard]] Player player_for(const PlayRequest& request, std::span<const MidiEvent> events,
                                const Listener& listener = {});

}  // namespace partita
#pragma GCC visibility pop
