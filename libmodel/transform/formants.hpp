// The spectral envelope of a model, for moving it apart from the pitch.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// The vocoder's own gains, measured on the model's sound, so that every layer moves alike. Times
/// are before the warp. Silence takes no memory.
class Formants {
 public:
  Formants(const Model& model, const Warp& warp);

  /// The gain for what lies at `hz` before the warp.
  [[nodiscard]] double gain(double time, double hz) const;
  /// The density of noise, in each channel, that should lie at `hz` after the warp and that no
  /// gain can bring there. A shift down leaves the top of a sibilant so.
  [[nodiscard]] double missing(double time, double hz) const;

 private:
  /// A run of frames, as [frame][place]. Both are empty if it is silent.
  struct Batch {
    std::vector<float> gains, missing;
  };

  void fill(const Audio& sound, const Warp& warp, std::size_t index);
  [[nodiscard]] double read(std::vector<float> Batch::*column, double time, double hz,
                            double otherwise) const;

  int rate_;
  std::vector<float> window_;
  std::size_t hop_;
  std::vector<Batch> batches_;
};

}  // namespace partita::transform
