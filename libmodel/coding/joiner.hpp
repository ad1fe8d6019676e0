// Puts the models of successive packets together.
#pragma once

#include <functional>
#include <span>

#include <partita/model_source.hpp>

#include "libmodel/coding/quantised.hpp"

namespace partita::coding {

/// A partial or a voice that a packet's edge has cut becomes one row again, and the noise falls
/// silent where a packet has none. It holds only the rows that may yet go on.
class PacketJoiner {
 public:
  PacketJoiner(const Header& header, RowSink sink);

  /// Takes the restored packet `number`, which is higher than the last.
  void add(Int number, Model packet);
  /// Hands over what is held.
  void finish();

  [[nodiscard]] const ModelHeader& head() const { return head_; }

 private:
  /// Returns the row of each.
  std::vector<std::int32_t> join_voices(std::vector<Voice>& voices, double start, bool is_cut);
  void join_partials(const Partials& partials, std::span<const std::int32_t> voice_rows,
                     double start, bool is_cut);
  /// Hands over the partials and voices that do not reach `end`.
  void release(double end, Rows& done);
  void join_noise(const Noise& noise, Int number, Rows& done);

  Header header_;
  RowSink sink_;
  ModelHeader head_;
  Int next_ = 0;
  std::int32_t onsets_ = 0, voices_done_ = 0;
  std::vector<Voice> voices_;  ///< from row `voices_done_` on
  std::vector<Partial> open_;
  bool had_noise_ = false;
};

/// The model of one packet or more, which rise in number, as `layers` restores each.
[[nodiscard]] Model joined(std::span<const Quantised* const> packets,
                           const std::function<Model(const Quantised&)>& layers = restore);

}  // namespace partita::coding
