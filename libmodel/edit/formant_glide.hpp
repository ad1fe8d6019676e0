// The warp of frequency that carries the formants of one sound to those of another.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <partita/model.hpp>

#include "libmodel/edit/ramp.hpp"

namespace partita::edit {

/// Each formant moves linearly in hertz with the amount, and keeps its width.
class FormantGlide {
 public:
  static constexpr int kFrameRate = 100;

  /// Nothing moves.
  FormantGlide() = default;
  /// For two models that have one time axis, and still their own `fundamentals`. One of them was
  /// sampled at `lower_rate`.
  FormantGlide(const std::array<Model, 2>& models, const std::array<Voice, 2>& fundamentals,
               Ramp ramp, int lower_rate);

  /// The frequency in one of the two sounds that comes to lie at `hz`.
  [[nodiscard]] double source_of(std::size_t side, double time, double hz) const;
  /// What that is multiplied by.
  [[nodiscard]] double gain(std::size_t side, double time, double hz) const;
  /// Whether anything may move there. Nothing does at the edges of where this holds.
  [[nodiscard]] bool reaches(double time, double hz) const;

  [[nodiscard]] std::size_t frames() const { return frames_.size(); }
  [[nodiscard]] static double time_of(double frame) { return frame / kFrameRate; }
  /// The most harmonics of the blend that it reaches.
  [[nodiscard]] std::int32_t harmonics() const { return harmonics_; }

 private:
  struct Frame {
    /// At even steps of the blend's frequency, how much higher the second sound has what lies
    /// there. Empty if nothing moves.
    std::vector<double> distance;
    std::vector<double> first_db, second_db;  ///< each sound's gain at the same steps
  };

  [[nodiscard]] double read(std::vector<double> Frame::*column, double time, double hz) const;

  Ramp ramp_{{Amount{}}};
  double ceiling_ = 0;
  std::int32_t harmonics_ = 0;
  std::vector<Frame> frames_;
};

}  // namespace partita::edit
