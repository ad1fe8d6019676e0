// Joins the partials and voices of successive segments.
#pragma once

#include <optional>

#include "libmodel/analysis/partials/partial_stage.hpp"

namespace partita::partials {

class Joiner {
 public:
  /// Fills the partials and voices of `model`, whose onsets must be known.
  explicit Joiner(Model& model) : model_(model) {}

  /// Takes the next segment's result, in the recording's time. It holds until `end`; the last
  /// segment has none.
  void add(Found found, std::optional<double> end);
  /// After the last segment: fits each voice to the partials that it was left with.
  void finish();

 private:
  void adopt_voices(Found& found, std::optional<double> end);
  void continue_open(std::vector<Partial>& fresh);
  void close(Partial partial);

  Model& model_;
  std::optional<double> boundary_;
  std::vector<Partial> open_;              // those that cross the boundary
  std::vector<std::int32_t> open_voices_;  // likewise
};

}  // namespace partita::partials
