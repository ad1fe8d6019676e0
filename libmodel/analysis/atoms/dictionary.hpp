// The multi-scale Hann dictionary, and the inner products between its atoms.
#pragma once

#include <cstdint>
#include <vector>

#include <partita/settings.hpp>

#include "libmodel/dsp/gabor.hpp"

namespace partita::atoms {

/// Coefficients are stored and updated in runs of this many bins.
inline constexpr std::size_t kTileBins = 8;

/// Atoms of one length. Their centres are multiples of `hop` in the recording, and their
/// frequencies multiples of 1 / `length`. Both are powers of two.
struct DictionaryScale {
  std::size_t length = 0, hop = 0;
  std::size_t bins = 0;  ///< those in use, from 0 Hz up

  /// The sum of the squared window.
  [[nodiscard]] double energy() const { return dsp::kHannEnergy * length; }
};

/// Shortest first. Every hop is a multiple of half the shortest length.
[[nodiscard]] std::vector<DictionaryScale> make_scales(int rate, const Settings& settings);

struct GridAtom {
  std::int64_t centre = 0;  ///< a sample of the recording
  std::size_t length = 0, bin = 0;

  [[nodiscard]] dsp::GaborShape shape() const {
    return {static_cast<double>(centre), static_cast<double>(length), 1.0 * bin / length};
  }

  auto operator<=>(const GridAtom&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// The inner products of one complex atom with the nearby atoms of another scale, less a factor
/// exp(i frequency offset), as in Prusa, Holighaus and Balazs (2021). What lies beyond three bins
/// of the shorter scale is left out.
struct GramKernel {
  GramKernel(const DictionaryScale& from, const DictionaryScale& to);
  /// Built on first use, and shared.
  [[nodiscard]] static const GramKernel& between(const DictionaryScale& from,
                                                 const DictionaryScale& to);

  /// Where the row starts for an atom `offset` samples later. The row runs over 2 `reach` + 1
  /// bins, with zeros around it, and `phase` says where between two of them the atom lies.
  [[nodiscard]] std::size_t row(std::size_t phase, std::int64_t offset) const {
    return kTileBins + (phase * offsets + (offset + span) / step) * stride;
  }

  std::int64_t step = 0, span = 0;  ///< offsets are multiples of `step` within +-`span`
  std::size_t offsets = 0, phases = 0, reach = 0, stride = 0;
  std::vector<float> real, imaginary;
};

}  // namespace partita::atoms
