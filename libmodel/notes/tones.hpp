// What sounds at one moment of a model: its partials, and the harmonics of its voices.
#pragma once

#include <cmath>

#include <partita/model.hpp>

#include "libmodel/synthesis/span_index.hpp"

namespace partita::notes {

struct Sounding {
  double hz = 0;
  double power = 0;  ///< the squared amplitude, as a mean over the channels
  std::int32_t voice = kNone, harmonic = kNone;
  bool in_residual = false;  ///< no partial holds it
};

/// A transform folds the partials of a model into its residual, if it has one, and keeps the
/// voices. The harmonics of such voices are measured in the residual.
class Tones {
 public:
  /// The model must outlive it.
  explicit Tones(const Model& model);

  /// In no order. A harmonic appears once for each partial that has its number.
  [[nodiscard]] std::vector<Sounding> of(std::int32_t voice, double time) const;
  [[nodiscard]] std::vector<Sounding> all(double time) const;

 private:
  /// Some of the partials, and when each sounds.
  struct Group {
    std::vector<std::size_t> rows;
    synthesis::SpanIndex index;
  };

  void add_partials(const Group& group, double time, std::vector<Sounding>& to) const;
  void add_folded(std::int32_t voice, double time, std::vector<Sounding>& to) const;

  const Model& model_;
  std::vector<Group> groups_;  // one for each voice, and then the partials that have none
  synthesis::SpanIndex voices_;
  std::vector<bool> folded_;
  Audio residual_;  // on the model's time axis; empty if no voice is folded
};

/// A partial's entry in one of the optional columns.
[[nodiscard]] inline std::int32_t tag_of(const std::vector<std::int32_t>& column, std::size_t row) {
  return column.empty() ? kNone : column[row];
}

/// How many times its fundamental a harmonic's frequency is.
[[nodiscard]] inline double multiple_of(const Voice& voice, double harmonic) {
  return harmonic * std::sqrt((1 + voice.stiffness * harmonic * harmonic) / (1 + voice.stiffness));
}

/// When a partial is loudest.
[[nodiscard]] double peak_time(const Partials& partials, std::size_t row);

}  // namespace partita::notes
