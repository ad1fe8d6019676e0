// Joins the partials and voices of successive segments.
#pragma once

#include <cmath>
#include <deque>
#include <map>
#include <optional>

#include "libmodel/analysis/partials/partial_stage.hpp"

namespace partita::partials {

/// It holds a minute or two, however long the sound. A partial or a voice that has lasted a minute
/// is cut at the next boundary: one row ends on the very knot at which the next begins.
class Joiner {
 public:
  /// Takes the next segment's result, in the recording's time. It holds until `end`; the last
  /// segment has none. `onsets` are those around it, the first of which is row `first_onset`.
  void add(Found found, std::optional<double> end, std::span<const Onset> onsets,
           std::size_t first_onset);

  /// Those that sound from `start` to `end`, in an order that later segments do not change. They
  /// are final up to the start of the last segment that was added.
  [[nodiscard]] Partials sounding(double start, double end) const;

  /// Moves into `rows` the voices and partials that are complete, and that nobody will ask for: a
  /// later call of `sounding` must start after `time`.
  void release(double time, Rows& rows);

 private:
  struct OpenVoice {
    Voice contour;
    double start = HUGE_VAL, end = -HUGE_VAL;  ///< of its closed partials
    std::int32_t row = kNone;                  ///< once it has been released
  };

  std::int32_t new_voice(Voice contour);
  void adopt_voices(Found& found, std::optional<double> end);
  void continue_open(std::vector<Partial>& fresh);
  void cut_old(std::vector<Partial>& fresh);
  void close(Partial partial);
  void release_voices(std::vector<Voice>& rows);

  std::optional<double> boundary_;
  std::vector<Partial> open_;              // those that cross the boundary
  std::vector<std::int32_t> open_voices_;  // likewise
  std::deque<Partial> closed_;
  std::map<std::int32_t, OpenVoice> voices_;  // by the number that the partials here refer to
  std::int32_t next_voice_ = 0, released_voices_ = 0;
};

}  // namespace partita::partials
