// The packets that are coded together, and the sound around them.
#pragma once

#include <vector>

#include "libmodel/analysis/blocks.hpp"
#include "libmodel/coding/quantised.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::coding {

using hearing::LevelAt;
using hearing::MaskingModel;

struct PacketSpan {
  /// Unless the sound ends here, the last is look-ahead: the start of the next span's first packet.
  /// It is coded, so that the packet before need not make up for its absence, and then discarded.
  std::vector<Quantised> packets;
  std::size_t own = 0;  ///< how many are not look-ahead
  Int end = 0;          ///< the sample with which the last ends

  [[nodiscard]] Int first_sample() const { return packets.front().first_sample(); }
  [[nodiscard]] Int own_end() const { return packets[own - 1].end_sample(); }
  [[nodiscard]] Int end_of(std::size_t p) const { return std::min(packets[p].end_sample(), end); }
  /// The first tick at or after that.
  [[nodiscard]] Int end_tick(std::size_t p) const {
    return (1000 * end_of(p) + packets[p].rate - 1) / packets[p].rate;
  }
  [[nodiscard]] std::size_t packet_at(Int sample) const {
    return std::clamp<Int>((sample - first_sample()) / packets.front().rate, 0,
                           std::ssize(packets) - 1);
  }

  [[nodiscard]] analysis::Blocks blocks() const {
    analysis::Blocks blocks{{first_sample()}};
    for (std::size_t p = 0; p < packets.size(); ++p) blocks.edges.push_back(end_of(p));
    return blocks;
  }
};

}  // namespace partita::coding
