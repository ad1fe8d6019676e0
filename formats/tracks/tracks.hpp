// Partials as other programs know them: one channel, as points with a track's index.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include <partita/io.hpp>
#include <partita/model.hpp>

namespace partita::formats {

struct TrackPoint {
  double time = 0, hz = 0, amplitude = 0, phase = 0, bandwidth = 0;

  bool operator==(const TrackPoint&) const = default;
};

/// What had to change in a file's tracks.
struct TrackRepairs {
  std::size_t rephased = 0;  ///< partials whose phases disagreed with their frequencies
  std::size_t dropped = 0;   ///< points that differed from another of their track at the same time

  /// Tells the file's listener. `partials` is how many were read.
  void remark_on(const InputFile& file, std::size_t partials) const;
};

/// Gathers a file's points into a model.
class TrackCollector {
 public:
  /// Throws `Error` for a value that is not finite.
  void add(double index, const TrackPoint& point);
  /// Keeps a track from ending with this frame, in which it has no point of its own.
  void hold(double index);
  /// Ends the tracks that got no point since the last call, so that their indices can be reused.
  void end_frame();

  /// Whether partita wrote the file. Its points then lie on the partials as they were.
  enum class Origin { kForeign, kOwn };
  using Labels = std::unordered_map<double, std::int32_t>;

  /// Adds the tracks to a mono model, as they sound in Loris. If no point has a phase, the phases
  /// follow the frequencies. Counts in `repairs` what it had to change.
  void move_into(Model& model, TrackRepairs& repairs, Origin origin = Origin::kForeign,
                 const Labels& labels = {});

 private:
  struct Track {
    std::vector<TrackPoint> points;
    double index = 0;
    std::size_t last_frame = 0;
  };

  std::vector<Track> tracks_;
  std::unordered_map<double, std::size_t> live_;
  std::size_t frame_ = 0;
};

/// Sets the rate and length of a model that was read from such a file. Whichever the file did not
/// state is chosen to hold its partials.
void fit_sound(Model& model, std::optional<double> rate, std::optional<double> seconds);

/// The partials on one channel: `channel`, or else the mean of them all. Where the mean would
/// cancel a partial, its strongest channel takes the place of the mean.
[[nodiscard]] Partials single_channel(const Model& model, std::optional<std::size_t> channel);

/// The partials of a mono model, for programs whose amplitudes are linear between points. One
/// without a label gets its harmonic number, plus 1,000 for each earlier voice that sounds with it.
[[nodiscard]] Partials for_export(const Partials& partials, std::span<const Voice> voices);

/// The times of frames that can hold these partials: every knot's, or a grid of 5 ms if that would
/// make a huge file.
struct FrameTimes {
  std::vector<double> times;
  bool exact = true;
};
[[nodiscard]] FrameTimes frame_times(const Partials& partials);

struct FrameRow {
  std::size_t index = 0;
  TrackPoint point;
};

/// Calls `take` for each time, with a row for each partial that sounds then.
void for_each_frame(const Partials& partials, std::span<const double> times,
                    const std::function<void(double time, std::span<const FrameRow>)>& take);

[[nodiscard]] TrackPoint point_of(const Knots& knots, std::size_t knot);

}  // namespace partita::formats
