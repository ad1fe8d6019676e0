// Derrien's matching pursuit on one frame (2007, section 3.2).
#pragma once

#include <partita/settings.hpp>

#include "libmodel/papers/derrien/products.hpp"

namespace partita::derrien {

/// The atoms of one frame, in the order chosen. Their centres count from the frame's start.
struct Picks {
  std::vector<Waveform> waveforms;
  std::vector<dsp::Complex> amplitudes;  ///< [atom][channel], at the centre
};

/// Use one in each thread.
class FramePursuit {
 public:
  /// No atom lies at `top_hz` or above.
  FramePursuit(std::size_t channels, double top_hz, const Settings& settings);

  /// Of the Hann-windowed frame that starts at sample `first` of a sound at `kRate`.
  [[nodiscard]] Picks run(const Audio& sound, dsp::Sample first);

  /// `frame` through the filter that levels a straight line fitted to its spectrum in dB.
  [[nodiscard]] Audio flattened(const Audio& frame);

 private:
  double share_left_, least_share_;
  bool filter_;
  std::size_t bins_;  // those below `top_hz`
  std::vector<float> window_;
  dsp::Framer framer_;
  InnerProducts products_;
  dsp::GaborWave wave_;
};

}  // namespace partita::derrien
