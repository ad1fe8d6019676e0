// A frame's inner products with every waveform, kept up to date as atoms are taken from it.
#pragma once

#include <vector>

#include <partita/audio.hpp>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/papers/derrien/blocks.hpp"
#include "libmodel/papers/derrien/dictionary.hpp"

namespace partita::derrien {

/// An atom changes the products by its own products with the other waveforms, which are tabulated
/// (Prusa, Holighaus and Balazs 2021). That spares 38 transforms for each atom. What an update
/// leaves out is 80 dB below the strongest atom since the last `measure`.
class InnerProducts {
 public:
  /// Waveforms at `top_turns` for each sample, or above, are never the strongest.
  InnerProducts(std::size_t channels, double top_turns);

  void measure(const Audio& frame);
  /// The one with the most energy over all channels.
  [[nodiscard]] Waveform strongest() const;
  /// As if Re(amplitude * waveform) were taken from each channel.
  void subtract(const Waveform& waveform, std::span<const dsp::Complex> amplitudes);

 private:
  /// The waveforms of one scale and centre.
  struct Row {
    int centre, scale, first_block;
  };

  [[nodiscard]] Blocks blocks(int first, int count);

  std::size_t channels_;
  std::vector<Row> rows_;
  std::vector<dsp::Framer> framers_;                       // for each scale
  std::vector<float> products_, allowed_, energy_, most_;  // as in `Blocks`
  double first_energy_ = 0;                                // of the strongest atom since `measure`
  std::vector<dsp::Complex> gains_;
};

}  // namespace partita::derrien
