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
  kTransientStep,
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
  kSeriesHeader,
  kSeriesStep,
  kSeriesMagnitude,
  kSeriesPhase,
  kAtomBlock,
  kAtomGroup,
  kAtomBin,
  kAtomFine,
  kAtomStep,
  kAtomMagnitude,
  kAtomPhase,
  kAtomLead,
  kAtomSide,
  kNoiseTime,
  kNoiseGain,
  kNoiseShape,
  kNoiseLevel,
  kNoiseCoherence,
  kCount
};
inline constexpr auto kFields = static_cast<std::size_t>(Field::kCount);

struct Bounds {
  Int least = 0, most = 0;
};

/// Up to `kSlots` small numbers that both sides know, each below `kContexts`.
using Contexts = std::initializer_list<Int>;

/// What one context adds to the logit of a bit, and the accumulated curvature that divides its next
/// Newton step.
struct Weight {
  std::int32_t logit = 0;
  std::int32_t curvature = 0;
};

/// The adaptive state of the entropy coder, and the bounds on its learning rate.
struct Statistics {
  static constexpr std::size_t kNodes = 20, kSlots = 6;
  static constexpr Int kContexts = 128;

  /// For each field, as [node][slot][context]. One that is empty has not been used.
  std::array<std::vector<Weight>, kFields> weights{};
  bool has_priors = false;  ///< whether a field starts from its priors, or else from zero
  std::int32_t first_curvature = 40000, most_curvature = 2000000;

  /// As they are at the start of a stream of version 1, or of a packet of version 2.
  [[nodiscard]] static Statistics fresh(Int version);
};

/// The part of the sound that some bits describe.
struct BitRegion {
  double start = 0, end = 0;  ///< s
  double low_hz = 0, high_hz = 0;
  double bits = 0;
};

class Symbols {
 public:
  /// A writer, and a reader. `statistics` must outlive it.
  explicit Symbols(Statistics& statistics) : statistics_(statistics) {}
  Symbols(Statistics& statistics, std::string_view bytes)
      : coder_(bytes), statistics_(statistics) {}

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
  /// From now on, `locate` adds to `regions`.
  void watch(std::vector<BitRegion>* regions) { regions_ = regions; }
  /// Gives the bits since the last call to the region that `where` returns.
  template <class Where>
  void locate(Where where) {
    if (regions_ == nullptr) return;
    regions_->push_back(where());
    regions_->back().bits = coder_.bits() - located_;
    located_ = coder_.bits();
  }
  std::string finish() { return coder_.finish(); }

 private:
  bool decide(Field field, Contexts contexts, std::size_t node, bool bit);
  [[nodiscard]] Int magnitude(Field field, Contexts contexts, Int value);
  void charge_to(Field field);

  RangeCoder coder_;
  Statistics& statistics_;
  std::array<double, kFields> bits_{};
  Field charged_ = Field::kHeader;
  double counted_ = 0, located_ = 0;
  std::vector<BitRegion>* regions_ = nullptr;
};

/// A context from a size: 0, 1, 2 and 3 stand for themselves, and then each half octave has one,
/// up to `most`.
[[nodiscard]] Int size_class(Int size, Int most);
/// The same with a sign, from 0 to 2 `most`.
[[nodiscard]] Int signed_class(Int value, Int most);

}  // namespace partita::coding
