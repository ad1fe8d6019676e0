// The spectral envelope of a model, for moving it apart from the pitch.
#pragma once

#include <partita/model_source.hpp>

namespace partita::transform {

/// The vocoder's own gains, measured on the model's sound, so that every layer moves alike. Times
/// are before the warp. Silence takes no memory.
class Formants {
 public:
  /// Both must outlive it.
  Formants(const ModelSource& model, const Warp& warp);

  /// Only times that have been measured, and not forgotten since, have gains.
  void measure(double start, double end);
  void forget_before(double time);

  /// The gain for what lies at `hz` before the warp.
  [[nodiscard]] double gain(double time, double hz) const;
  /// The density of noise, in each channel, that should lie at `hz` after the warp and that no
  /// gain can bring there. A shift down leaves the top of a sibilant so.
  [[nodiscard]] double missing(double time, double hz) const;

 private:
  /// A run of frames, as [frame][place]. Both are empty if it is silent.
  struct Batch {
    std::vector<float> gains, missing;
    bool measured = false;
  };

  [[nodiscard]] double frame_at(double time) const;
  void measure_batches(std::size_t first, std::size_t count);
  void fill(const Audio& sound, std::size_t index);
  [[nodiscard]] double read(std::vector<float> Batch::*column, double time, double hz,
                            double otherwise) const;

  const ModelSource& model_;
  const Warp& warp_;
  int rate_;
  std::vector<float> window_;
  std::size_t hop_;
  std::vector<Batch> batches_;
  std::size_t forgotten_ = 0;
};

}  // namespace partita::transform
