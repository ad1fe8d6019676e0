// Codes one span, at a given lambda or within a number of bytes.
#pragma once

#include <optional>
#include <string>

#include <partita/coding.hpp>

#include "libmodel/coding/encoder/atom_fit.hpp"
#include "libmodel/coding/encoder/first_pass.hpp"

namespace partita::coding {

/// The bytes that a span's contents should take.
struct ByteBudget {
  double least = 0, target = 0, most = 0;
  /// The share of them that the search for atoms aims to fill.
  double for_search = 1;
  double for_noise = 1;  ///< a factor on the most that the noise may take
};

struct CodedSpan {
  std::vector<std::string> contents;  ///< of its own packets
  Quantised last;
  std::vector<Model> unrounded;  ///< each packet before its atoms and noise were rounded
  double searched_lambda = 0;
  double first_fill = 1;  ///< size over target, before lambda was corrected

  [[nodiscard]] double bytes() const;
};

class SpanCoder {
 public:
  /// `before` is the packet ahead of the span, if there is one. All must outlive the coder.
  SpanCoder(const PacketSpan& span, const SpanInput& input, const CodingTools& tools,
            const Quantised* before);

  /// Roughly proportional to the span's bits, as a function of lambda.
  [[nodiscard]] std::function<double(double lambda)> perceptual_entropy() const;

  [[nodiscard]] CodedSpan at_lambda(double lambda);
  /// Fills the budget, unless the sound is exact with less, or even empty packets take more.
  /// `lambda` is a first guess.
  [[nodiscard]] CodedSpan within(ByteBudget budget, double lambda);

 private:
  class Attempt;

  const PacketSpan& empty_;
  MaskingModel masking_;
  SpanContext context_;
  std::optional<atoms::AtomSpectra> shapes_;
};

}  // namespace partita::coding
