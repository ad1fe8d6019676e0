// Reads the noise layer as a spectrum in hertz, whatever its warp, order and rate.
#pragma once

#include <span>
#include <vector>

#include <partita/model.hpp>

#include "libmodel/dsp/warped_prediction.hpp"

namespace partita {

/// For one thread. It is fastest when time rises from call to call. The model must outlive it.
class NoiseSpectrum {
 public:
  NoiseSpectrum(const Rows& model, std::span<const double> hz);

  /// Power for each hertz, as [channel][frequency]: interpolated between frames and level beyond
  /// them. It is 0 above the Nyquist frequency, and lasts until the next call.
  [[nodiscard]] std::span<const float> at(double time);

 private:
  void read(std::size_t frame, std::vector<float>& into);

  const Rows& model_;
  std::vector<double> places_;  // among the envelope's points; negative past the last
  dsp::WarpedEnvelope envelope_;
  std::size_t frame_;                   // the one in `earlier_`
  std::vector<float> earlier_, later_;  // square roots: amplitude is what is interpolated
  std::vector<float> result_;
};

/// The frame nearest to `time`. The layer must not be empty.
[[nodiscard]] std::size_t nearest_frame(const Noise& noise, double time);

/// The middle of a band of coherence. The top band has no upper edge, and is given one.
[[nodiscard]] double coherence_centre(std::span<const float> edges, std::size_t band);

/// Whether a coherence phase stands for a delay, and so grows with frequency across its band.
[[nodiscard]] inline bool is_delay(float phase) { return std::abs(phase) > dsp::kTau; }

/// The coherence of `channel` with the one before it, as a phasor.
[[nodiscard]] dsp::Complex coherence_at(const Rows& model, std::size_t frame, std::size_t channel,
                                        double hz);

/// The values of two rising columns, rising, and each once.
[[nodiscard]] std::vector<double> merged_times(std::span<const double> a,
                                               std::span<const double> b);

}  // namespace partita
