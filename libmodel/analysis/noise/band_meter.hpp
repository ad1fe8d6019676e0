// Measures a sound in equally wide warped bands, cell by cell. They are not those of `hearing/`,
// because the model file fixes this axis, and an envelope is fitted to equal steps along it.
#pragma once

#include <span>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/analysis/noise/cells.hpp"
#include "libmodel/dsp/framer.hpp"

namespace partita::noise {

struct BandLevels {
  std::vector<float> density;       ///< [cell][channel][band]; 1 for white noise of RMS 1
  std::vector<dsp::Complex> cross;  ///< [cell][channel - 1][band], against the channel before
};

class BandMeter {
 public:
  /// `hop` is the width of a cell in samples.
  BandMeter(int rate, double hop, double warp, std::size_t bands);

  [[nodiscard]] BandLevels measure(const Audio& audio, std::span<const Cell> cells,
                                   bool with_cross = false);

 private:
  struct Triangle {
    std::size_t index = 0, first_bin = 0;
    std::vector<float> weights;
  };
  /// The bands that share one length of window.
  struct Tier {
    dsp::Framer framer;
    std::vector<float> window, brief_window;
    std::vector<Triangle> bands;
  };

  /// Sets `window_` to the cell's window, of unit energy, and returns its first sample.
  std::int64_t shape_window(const Tier& tier, const Cell& cell);

  int rate_;
  std::size_t bands_;
  std::vector<Tier> tiers_;
  std::vector<float> window_;
};

}  // namespace partita::noise
