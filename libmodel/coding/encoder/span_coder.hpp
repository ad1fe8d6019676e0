// Codes one span in steps, each of which tells more exactly what size a lambda gives.
#pragma once

#include <optional>
#include <string>

#include <partita/coding.hpp>

#include "libmodel/coding/encoder/atom_fit.hpp"
#include "libmodel/coding/encoder/first_pass.hpp"
#include "libmodel/coding/encoder/noise_fit.hpp"

namespace partita::coding {

struct CodedSpan {
  std::vector<std::string> contents;  ///< of its own packets
  Quantised last;
  std::vector<Model> unrounded;  ///< each packet before its atoms and noise were rounded
  double lambda = kHighestLambda;

  [[nodiscard]] double bytes() const;
};

/// The real bits of a span for each bit that the early steps estimate. They start as is usual.
struct Calibration {
  double of_entropy = 1.1;
  double of_search = 1.3;  ///< which leaves out the noise
};

class SpanCoder {
 public:
  /// `before` is the packet ahead of the span, if there is one. All must outlive the coder.
  SpanCoder(const PacketSpan& span, const SpanInput& input, const CodingTools& tools,
            const Quantised* before, const Calibration& calibration);

  /// The size that the span will have at `lambda`, as far as the steps so far can tell.
  [[nodiscard]] double expected_bytes(double lambda) const;
  /// Starts afresh, with the tracks and the search for atoms.
  void start(double lambda);
  /// Takes the next step: a deeper search, the series, or a round of the noise and the atoms.
  void step(double lambda);
  /// The factor on lambda within which the later steps can make up for the earlier ones.
  [[nodiscard]] double range() const;
  [[nodiscard]] bool serves(double lambda) const;
  /// Later steps only keep or drop the marginal atoms, so that the size follows `lambda` closely.
  void end_rounds() { is_trimming_ = atoms_.has_value(); }
  /// The noise, which is fitted before the atoms, must leave them room in so many bytes.
  void limit(double bytes) { room_ = bytes; }

  /// Whether the packets have had the rounds that the effort asks for.
  [[nodiscard]] bool is_finished() const { return rounds_ >= context_.tools.rounds(); }
  [[nodiscard]] bool has_atoms() const { return shapes_.has_value(); }
  [[nodiscard]] bool is_trimming() const { return is_trimming_; }
  [[nodiscard]] int rounds() const { return rounds_; }
  [[nodiscard]] const CodedSpan& coded() const { return coded_; }
  [[nodiscard]] CodedSpan empty() const;
  /// As this span has shown it, once it has had a round.
  [[nodiscard]] const Calibration& calibration() const { return calibration_; }
  /// Whether `coded` decodes to only a small part of the span's energy.
  [[nodiscard]] bool is_lost(const CodedSpan& coded) const;

 private:
  [[nodiscard]] double most_noise_levels() const;
  [[nodiscard]] Room room_at(double lambda) const;
  void start_rounds(double lambda);
  void round(double lambda);
  void pack_all(double lambda);
  Audio set_waveform();
  void set_noise();

  const PacketSpan& empty_;
  MaskingModel masking_;
  SpanContext context_;
  std::optional<atoms::AtomSpectra> shapes_;
  std::function<double(double lambda)> perceptual_entropy_;
  Calibration calibration_;
  double room_ = HUGE_VAL;

  std::unique_ptr<FirstPass> first_pass_;
  std::optional<AtomFit> atoms_;
  std::optional<BandNoiseFit> noise_;
  double first_lambda_ = 0, start_lambda_ = 0;  ///< of the first start, and of the last
  double fit_lambda_ = 0;  ///< that the tracks or the candidates were chosen at
  bool has_tried_series_ = false, is_trimming_ = false;
  int rounds_ = 0;
  CodedSpan coded_;
};

}  // namespace partita::coding
