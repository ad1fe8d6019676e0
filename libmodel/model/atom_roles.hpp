// What an atom stands for. Edits, transforms and pictures all go by this.
#pragma once

#include <partita/model.hpp>

#include "libmodel/model/span_index.hpp"

namespace partita {

/// The strike whose attack an atom is part of, or null. Its band rises there, and the strike lies
/// under the body of its window.
[[nodiscard]] const Onset* attack_under(const Rows& model, std::size_t atom);

/// How much the band that holds `hz` gains at an onset.
[[nodiscard]] float rise_at(const Onset& onset, double hz);

enum class Role {
  kFittingError,  ///< it mends a stronger partial right beside it
  kAttack,
  kNoise
};

/// Several threads may use it at once.
class Roles {
 public:
  /// The partials at one moment.
  class Tones {
   public:
    /// From 0 to 1: how far something of this squared amplitude, in a window of `seconds`, is the
    /// fitting error of one of them.
    [[nodiscard]] double mended(double hz, double power, double seconds) const;

   private:
    friend class Roles;
    std::vector<std::pair<double, double>> powers_;  // by frequency
  };

  /// The model must outlive it.
  explicit Roles(const Rows& model);

  [[nodiscard]] Role of_atom(std::size_t atom) const;
  [[nodiscard]] Tones tones_at(double time) const;
  /// From 0 to 1: how far the noise or the residual at `time` is an attack.
  [[nodiscard]] double struck(double time) const;

 private:
  const Rows& model_;
  SpanIndex partials_;
};

}  // namespace partita
