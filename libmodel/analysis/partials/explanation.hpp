// The lines found in a segment so far, and the sound that they leave.
#pragma once

#include "libmodel/analysis/partials/backdrop.hpp"
#include "libmodel/analysis/partials/fitting.hpp"
#include "libmodel/analysis/partials/line.hpp"
#include "libmodel/analysis/partials/remainder.hpp"
#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

/// Keeps its remainder equal to the sound less `lines`, through every change to a line.
class Explanation {
 public:
  Explanation(const analysis::Segment& segment, const Settings& settings);

  [[nodiscard]] const analysis::Segment& segment() const { return segment_; }
  [[nodiscard]] const Remainder& remainder() const { return remainder_; }
  /// The segment, less the lines so far.
  [[nodiscard]] analysis::Segment rest() const;
  [[nodiscard]] const Backdrop& backdrop() const { return backdrop_; }
  /// Seconds from one agile frame to the next.
  [[nodiscard]] double hop() const { return hop_; }

  Line& add(Line line);
  void remove_if(const std::function<bool(const Line&)>& unwanted);
  void replace(Line& line, Knots knots);

  /// By least squares, unless the settings allow no refit.
  void fit(Line& line, Frequencies frequencies = Frequencies::kDerived);
  /// Adds a knot to each piece where that takes more from the remainder than noise would give, and
  /// fits again.
  void detail(Line& line);
  /// Drops the knots that say no more than the noise, or than `partials.tolerance` asks for.
  void prune(Line& line);

  std::vector<Line> lines;

 private:
  const analysis::Segment& segment_;
  Remainder remainder_;
  Backdrop backdrop_;
  double hop_;
  double tolerance_;
  bool refits_;
};

}  // namespace partita::partials
