// Codes one span, at a price for each bit or within a number of bytes.
#pragma once

#include <optional>
#include <string>

#include <partita/coding.hpp>

#include "libmodel/coding/encoder/atom_fit.hpp"
#include "libmodel/coding/encoder/draft.hpp"

namespace partita::coding {

/// The bytes that a span's contents should take.
struct Room {
  double least = 0, aim = 0, most = 0;
  /// The share of them that the search for atoms should reckon to fill.
  double for_search = 1;
  double for_noise = 1;  ///< a factor on the most that the noise may take
};

struct CodedSpan {
  std::vector<std::string> contents;  ///< of its own packets
  Quantised last;
  std::vector<Model> unrounded;  ///< each packet before its atoms and noise were rounded
  double searched_price = 0;
  double first_fill = 1;  ///< of the aim, before the price followed the size

  [[nodiscard]] double bytes() const;
};

class SpanCoder {
 public:
  /// `before` is the packet ahead of the span, if there is one. All must outlive the coder.
  SpanCoder(const Span& span, const Material& material, const Recipe& recipe,
            const Quantised* before);

  /// In proportion to the bits that the span takes at a price.
  [[nodiscard]] std::function<double(double price)> demand() const;

  [[nodiscard]] CodedSpan at_price(double price);
  /// Fills the room, unless the sound is exact with less, or even empty packets take more. `price`
  /// is a guess.
  [[nodiscard]] CodedSpan within(Room room, double price);

 private:
  class Attempt;

  const Span& empty_;
  Ear ear_;
  Setting setting_;
  std::optional<ImprintShapes> shapes_;
};

}  // namespace partita::coding
