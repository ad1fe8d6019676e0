// A frame's inner products with every waveform, kept up to date as atoms are taken from it.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/analysis/derrien/dictionary.hpp"
#include "libmodel/dsp/framer.hpp"

namespace partita::derrien {

/// An atom changes the products by its own products with the other waveforms, which are tabulated
/// (Prusa, Holighaus and Balazs 2021). That spares 38 transforms for each atom.
class Products {
 public:
  /// What an update leaves out is this far below the atom, in amplitude.
  static constexpr float kAccuracy = 1e-4F;

  /// Waveforms at `top_turns` for each sample, or above, are never the strongest.
  Products(std::size_t channels, double top_turns);

  void measure(const Audio& frame);
  /// The one with the most energy over all channels.
  [[nodiscard]] Waveform strongest() const;
  /// As if Re(amplitude * waveform) were taken from each channel.
  void subtract(const Waveform& waveform, std::span<const dsp::Complex> amplitudes);

 private:
  static constexpr int kLanes = 16;
  using Lanes = std::array<float, kLanes>;
  /// Neighbouring bins of one channel.
  struct Block {
    Lanes real, imaginary;
  };
  /// The waveforms of one scale and centre.
  struct Row {
    int centre, scale, first_block;
  };

  void subtract_tone(const Row& row, const Waveform& from, int steps, bool mirrored,
                     std::span<const dsp::Complex> amplitudes);
  void rank(int block);

  std::size_t channels_;
  std::vector<Row> rows_;
  std::vector<dsp::Framer> framers_;  // for each scale
  std::vector<Block> blocks_;         // [block][channel]
  std::vector<Lanes> allowed_;        // 1 or 0
  // Energies are never negative, so their bits compare as integers do, and that vectorises.
  std::vector<std::array<std::int32_t, kLanes>> energy_;
  std::vector<std::int32_t> most_;  // in each block
};

}  // namespace partita::derrien
