// The encoder's first pass over a span: the quantised tracks, and the candidate atoms.
#pragma once

#include <memory>

#include "libmodel/coding/encoder/atom_search.hpp"
#include "libmodel/coding/encoder/span_input.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::coding {

/// What all work on one span shares. It outlives that work.
struct SpanContext {
  const SpanInput& input;
  const CodingTools& tools;
  const Quantised* before;  ///< the packet ahead of the span, if there is one
  MaskingModel& masking;

  /// The packets of `span`, and the one before, as `layers` restores each.
  [[nodiscard]] Model joined(const PacketSpan& span,
                             const std::function<Model(const Quantised&)>& layers) const;
  /// A rendering that is aligned with the input's sound, and silent outside the recording.
  [[nodiscard]] Audio rendered(const synthesis::Renderer& layers) const;
};

class FirstPass {
 public:
  /// `without_phase` are the true forms of the span's partials that have no phase.
  FirstPass(const SpanContext& context, PacketSpan span, Partials without_phase, bool adopts);
  FirstPass(const FirstPass&) = delete;
  FirstPass& operator=(const FirstPass&) = delete;

  /// Finds the atoms that might be worth their bits at `lambda`.
  void search(double lambda);
  /// Searches on if those found so far do not serve `lambda`, and returns whether it did.
  bool deepen(double lambda);
  /// An estimate of the bits of the span's tracks and atoms at `lambda`.
  [[nodiscard]] double bits(double lambda) const;
  /// For each packet, distortion / lambda + bits, at the lowest lambda that was searched.
  [[nodiscard]] std::vector<double> costs();
  [[nodiscard]] double lowest_lambda() const { return lowest_lambda_; }
  /// Ends the search.
  [[nodiscard]] atoms::FoundAtoms take(double lambda);

  PacketSpan span;
  Partials without_phase;
  bool adopts;      ///< whether the input's atoms are the first candidates
  Audio tracks;     ///< with what reaches in from the packet before
  Audio remainder;  ///< of the waveform, after those and the atoms

 private:
  const SpanContext& context_;
  CandidateSearch atoms_;
  std::vector<double> track_bits_;
  double lowest_lambda_ = HUGE_VAL;
};

/// What a span has room for.
struct Room {
  bool for_onsets = true;
  bool for_model = true;  ///< for all of the input's partials and atoms
  double bits = HUGE_VAL;
};

/// Quantises the tracks of `span`, and searches what they leave.
[[nodiscard]] std::unique_ptr<FirstPass> first_pass_at(const SpanContext& context, PacketSpan span,
                                                       const Room& room, double lambda);

/// Makes a voice a harmonic series in the packets where that costs less than its partials or
/// atoms. Returns whether it has replaced `pass`.
bool try_series(std::unique_ptr<FirstPass>& pass, const SpanContext& context, double lambda);

}  // namespace partita::coding
