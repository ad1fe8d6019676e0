// Integers as adaptively coded bits. Each call writes its argument, or reads into it, so one
// description of the stream serves both directions.
#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <vector>

#include "libmodel/coding/range_coder.hpp"

namespace partita::coding {

using Int = std::int64_t;

/// Each has its own statistics. `kFieldNames` says what it counts toward.
enum class Field {
  kHeader,
  kOnsetTime,
  kOnsetKind,
  kTransientTime,
  kTransientEnvelope,
  kTransientFrequency,
  kTransientMagnitude,
  kTransientPhase,
  kTransientLead,
  kTransientSide,
  kVoiceTime,
  kVoiceFrequency,
  kPartialHeader,
  kPartialTag,
  kKnotTime,
  kKnotFrequency,
  kKnotAmplitude,
  kKnotPhase,
  kKnotSide,
  kKnotBandwidth,
  kAtomBlock,
  kAtomGroup,
  kAtomBin,
  kAtomFine,
  kAtomMagnitude,
  kAtomPhase,
  kAtomLead,
  kAtomSide,
  kNoiseTime,
  kNoiseGain,
  kNoiseShape,
  kNoiseCoherence,
  kCount
};
inline constexpr auto kFields = static_cast<std::size_t>(Field::kCount);

struct Bounds {
  Int least = 0, most = 0;
};

/// Up to `kSlots` small numbers that both sides know, each below `kContexts`.
using Contexts = std::initializer_list<Int>;

class Symbols {
 public:
  static constexpr std::size_t kSlots = 5;
  static constexpr Int kContexts = 128;

  Symbols() = default;
  explicit Symbols(std::string_view bytes) : coder_(bytes) {}

  [[nodiscard]] bool reading() const { return coder_.reading(); }

  [[nodiscard]] bool flag(Field field, Contexts contexts, bool value);
  /// Codes how far `value` is above `bounds.least`. Each throws `Error` for a value out of bounds.
  void natural(Field field, Contexts contexts, Int& value, Bounds bounds);
  /// Codes how far `value` is from `predicted`.
  void difference(Field field, Contexts contexts, Int& value, Int predicted, Bounds bounds);
  /// Codes a value below `count`, all equally likely.
  void uniform(Field field, Int& value, Int count);

  /// Codes the size of `items`, and calls `each` with every index. A reader adds the items one at a
  /// time, so a false size runs out of bytes before it runs out of memory.
  template <class Item, class Each>
  void list(Field field, Int context, std::vector<Item>& items, Int least, Each each) {
    Int size = std::ssize(items);
    natural(field, {context}, size, {least, Int{1} << 32});
    for (Int index = 0; index < size; ++index) {
      if (reading()) items.emplace_back();
      each(static_cast<std::size_t>(index));
    }
  }

  /// The bits spent on each field so far.
  [[nodiscard]] std::array<double, kFields> bits();
  std::string finish() { return coder_.finish(); }

 private:
  /// What one context adds to the logit of a bit, and how sure that is.
  struct Weight {
    std::int32_t logit = 0;
    std::int32_t evidence = 0;
  };

  bool decide(Field field, Contexts contexts, std::size_t node, bool bit);
  [[nodiscard]] Int magnitude(Field field, Contexts contexts, Int value);
  void charge_to(Field field);

  RangeCoder coder_;
  std::array<std::vector<Weight>, kFields> weights_;
  std::array<double, kFields> bits_{};
  Field charged_ = Field::kHeader;
  double counted_ = 0;
};

/// A context from a size: 0, 1, 2 and 3 stand for themselves, and then each half octave has one,
/// up to `most`.
[[nodiscard]] Int size_class(Int size, Int most);
/// The same with a sign, from 0 to 2 `most`.
[[nodiscard]] Int signed_class(Int value, Int most);

}  // namespace partita::coding
