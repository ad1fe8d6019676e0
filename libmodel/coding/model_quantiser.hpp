// A whole model to integers, at any threshold of audibility.
#pragma once

#include <functional>

#include "libmodel/coding/quantisers.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::coding {

/// Each call is a whole encoding. It works through the sound a segment at a time, so that only the
/// sound itself is held whole.
class ModelQuantiser {
 public:
  /// The noise layer gets the detail that suits a stream of `noise_bitrate`.
  ModelQuantiser(Model model, PhaseChoice phase, double noise_bitrate);

  /// The threshold is a power of two.
  [[nodiscard]] Quantised at(double log_threshold) const;

  /// Makes the stream with no partials or atoms fit a share of `bytes`. Returns its size.
  double shrink_to(double bytes, double coarsest);

  /// Partials and transients that do not pay their way at this threshold would leave holes, which
  /// the model's atoms know nothing of. This adds atoms for them, found with `settings`, and holds
  /// the partials' choice.
  void cover_holes(double log_threshold, const Settings& settings);

 private:
  /// Quantises every layer before the atoms. Returns what they take from the model's waveform.
  [[nodiscard]] Model quantise_tracks(double threshold, Quantised& coded) const;
  /// Calls `work` on each segment, in parallel, with what `layers` leave of it as its remainder.
  void for_each_segment(double margin, std::span<const synthesis::Renderer> layers,
                        const std::function<void(std::size_t, analysis::Segment&)>& work) const;
  [[nodiscard]] std::vector<QuantisedAtom> own_atoms(std::size_t index, double threshold, Int unit,
                                                     analysis::Segment& segment) const;
  void index_model();

  Model model_;
  PhaseChoice phase_;
  double noise_bitrate_;
  bool noise_is_in_sound_;
  Audio sound_;
  analysis::Segmentation segments_;
  Weights weights_;
  std::vector<std::uint32_t> atoms_by_time_;
  double margin_ = 0;  ///< seconds: every atom of a segment lies within it
  std::optional<double> track_threshold_;
};

}  // namespace partita::coding
