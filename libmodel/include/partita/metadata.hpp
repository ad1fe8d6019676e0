// What a file says about its sound: tags, speakers, and marks in time.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <partita/warp.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// A marked moment, or a region if it has a duration.
struct Cue {
  double time = 0;      ///< s
  double duration = 0;  ///< s
  std::string label{};

  bool operator==(const Cue&) const = default;
};

/// A span that a sampler repeats.
struct Loop {
  enum class Direction : std::uint8_t { kForward, kAlternating, kBackward };

  double start = 0, end = 0;  ///< s; the sample at `end` is the first outside it
  Direction direction = Direction::kForward;
  std::uint32_t count = 0;  ///< 0 is without end

  bool operator==(const Loop&) const = default;
};

struct Metadata {
  /// By Vorbis comment's names in lower case, such as "title". Several values take a line each.
  std::map<std::string, std::string> tags{};
  /// WAVE's bits for the speakers, which the channels feed in rising order. 0 is not stated.
  std::uint32_t channel_mask = 0;
  std::vector<Cue> cues{};
  std::vector<Loop> loops{};
  /// The note that a sampler hears at the original speed. 69 is 440 Hz, and 0.01 is a cent.
  std::optional<double> root_note{};
  /// When the sound starts, in seconds from midnight: a Broadcast WAV's time reference.
  std::optional<double> origin{};

  /// Whether a forward loop spans a sound of this length, to within a millisecond.
  [[nodiscard]] bool loops_whole(double seconds) const;

  bool operator==(const Metadata&) const = default;
};

/// Marks follow the time map. The root note follows the pitch at the first loop, or at the start.
[[nodiscard]] Metadata warped(Metadata metadata, const Warp& warp);

/// For the part from `start` to `end` seconds. Cues outside it go, as do loops not wholly in it.
[[nodiscard]] Metadata cropped(Metadata metadata, double start, double end);

/// For a sound of this length, played backwards.
[[nodiscard]] Metadata reversed(Metadata metadata, double seconds);

}  // namespace partita
#pragma GCC visibility pop
