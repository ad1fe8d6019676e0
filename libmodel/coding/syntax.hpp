// A quantised packet to and from range-coded bytes, in integer arithmetic alone.
#pragma once

#include <string>
#include <string_view>

#include <partita/coding.hpp>

#include "libmodel/coding/quantised.hpp"

namespace partita::coding {

/// Where a packet's bits went.
struct Spending {
  std::array<double, kFields> fields{};
  std::vector<BitRegion>* regions = nullptr;  ///< if given, it gets the place of each part

  /// In the order of the stream.
  [[nodiscard]] std::vector<BitCount> by_name() const;
};

/// It leaves `packet` as it was. Only the calls that read and write alike need it to be mutable.
[[nodiscard]] std::string pack(Quantised& packet);

/// Throws `Error` for bytes that `pack` cannot have written. Of version 1, `header` need hold only
/// the version.
[[nodiscard]] Quantised unpack(std::string_view bytes, const Header& header, Int number,
                               Spending* spent = nullptr);

/// Adapts `statistics` to the packet, as `pack` would.
void learn(Statistics& statistics, Quantised& packet);

/// Throws `Error` for a header that no stream can have.
void check(const Header& header);

}  // namespace partita::coding
