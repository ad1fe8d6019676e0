// The layers that follow the waveform, as first found: tracks in their packets, and candidate
// atoms.
#pragma once

#include <memory>

#include "libmodel/coding/encoder/atom_search.hpp"
#include "libmodel/coding/encoder/material.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::coding {

/// What all work on one span shares. It outlives that work.
struct Setting {
  const Material& material;
  const Recipe& recipe;
  const Quantised* before;  ///< the packet ahead of the span, if there is one
  Ear& ear;

  /// The packets of `span`, and the one before, as `layers` restores each.
  [[nodiscard]] Model joined(const Span& span,
                             const std::function<Model(const Quantised&)>& layers) const;
  /// Lies as the material's sound does, and is silent outside the whole sound.
  [[nodiscard]] Audio rendered(const synthesis::Renderer& layers) const;
};

class Draft {
 public:
  /// `without_phase` are the true forms of the span's partials that have no phase.
  Draft(const Setting& setting, Span span, const Partials& without_phase);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  /// Finds the atoms that might pay a price.
  void search(double price);
  /// Searches until the span's own tracks and atoms would take `bits`, and returns their price
  /// then. `price` is a guess.
  double fill(double bits, double price);
  /// For each packet, its error and its bits at the lowest price that was searched for.
  [[nodiscard]] std::vector<double> costs();
  [[nodiscard]] double depth() const { return depth_; }
  [[nodiscard]] double track_bits() const;
  /// Ends the search.
  [[nodiscard]] Candidates take(double price);

  Span span;
  Audio tracks;     ///< and what reaches in from the packet before
  Audio remainder;  ///< of the waveform, after those and the atoms

 private:
  const Setting& setting_;
  AtomSearch atoms_;
  std::vector<double> track_bits_;
  double depth_ = HUGE_VAL;
};

/// Fills the tracks of `span`, with a voice's series in the packets where that does better than its
/// own partials or than atoms. With `bits`, it sets `price` so that the tracks and atoms take
/// those.
[[nodiscard]] std::unique_ptr<Draft> best_draft(const Setting& setting, Span span, bool with_onsets,
                                                std::optional<double> bits, double& price);

}  // namespace partita::coding
