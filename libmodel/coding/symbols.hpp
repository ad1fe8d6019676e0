// Integers as adaptively coded bits. Each call writes its argument, or reads into it, so one
// description of the stream serves both directions.
//
// A bit's logit is the sum of one weight for each context, and each weight takes a Newton step
// after the bit. Contexts then share what they learn, which matters in a message of one second.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstdlib>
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
template <std::size_t N>
using Contexts = const Int (&)[N];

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

  template <std::size_t N>
  [[nodiscard]] bool flag(Field field, Contexts<N> contexts, bool value) {
    return decide(field, weights_of(field, contexts), 0, value);
  }
  /// Codes how far `value` is above `bounds.least`. Each throws `Error` for a value out of bounds.
  template <std::size_t N>
  void natural(Field field, Contexts<N> contexts, Int& value, Bounds bounds) {
    if (!reading()) check(value, bounds);
    value = bounds.least +
            magnitude(field, weights_of(field, contexts), reading() ? 0 : value - bounds.least);
    check(value, bounds);
  }
  /// Codes how far `value` is from `predicted`.
  template <std::size_t N>
  void difference(Field field, Contexts<N> contexts, Int& value, Int predicted, Bounds bounds) {
    const Slots<N> slots = weights_of(field, contexts);
    const Int size = magnitude(field, slots, reading() ? 0 : std::abs(value - predicted));
    const bool below = size != 0 && decide(field, slots, kSignNode, value < predicted);
    value = below ? predicted - size : predicted + size;
    check(value, bounds);
  }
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

  /// The bits spent on each field since `watch`.
  [[nodiscard]] std::array<double, kFields> bits();
  /// From now on, each field's bits are counted, and `locate` adds to `regions` if they are given.
  void watch(std::vector<BitRegion>* regions = nullptr) { is_watched_ = true, regions_ = regions; }
  /// Gives the bits since the last call to the region that `where` returns.
  template <class Where>
  void locate(Where where) {
    if (regions_ == nullptr) return;
    regions_->push_back(where());
    regions_->back().bits = coder_.bits() - located_;
    located_ = coder_.bits();
  }
  std::string finish() { return coder_.finish(); }
  [[nodiscard]] std::uint32_t slack() const { return coder_.slack(); }

 private:
  /// Each context's weight for node 0.
  template <std::size_t N>
  using Slots = std::array<Weight*, N>;

  static constexpr std::size_t kLengthNodes = 14, kMantissaNodes = 5;
  static constexpr std::size_t kSignNode = kLengthNodes + kMantissaNodes;

  template <std::size_t N>
  Slots<N> weights_of(Field field, Contexts<N> contexts);
  template <std::size_t N>
  bool decide(Field field, const Slots<N>& slots, std::size_t node, bool bit);
  template <std::size_t N>
  [[nodiscard]] Int magnitude(Field field, const Slots<N>& slots, Int value);
  void start_table(Field field);
  void charge_to(Field field);
  static void check(Int value, Bounds bounds) {
    if (value < bounds.least || value > bounds.most) refuse();
  }
  [[noreturn]] static void refuse();

  RangeCoder coder_;
  Statistics& statistics_;
  std::array<double, kFields> bits_{};
  bool is_watched_ = false;
  Field charged_ = Field::kHeader;
  double counted_ = 0, located_ = 0;
  std::vector<BitRegion>* regions_ = nullptr;
};

// These run for every bit of a stream, so they are inline, with the count of contexts a constant.

template <std::size_t N>
Symbols::Slots<N> Symbols::weights_of(Field field, Contexts<N> contexts) {
  static_assert(N <= Statistics::kSlots);
  if (is_watched_ && field != charged_) charge_to(field);
  auto& table = statistics_.weights[static_cast<std::size_t>(field)];
  if (table.empty()) start_table(field);
  Slots<N> slots;
#pragma GCC unroll 6
  for (std::size_t n = 0; n < N; ++n) {
    slots[n] = &table[n * Statistics::kContexts +
                      std::clamp<Int>(contexts[n], 0, Statistics::kContexts - 1)];
  }
  return slots;
}

template <std::size_t N>
[[gnu::always_inline]] inline bool Symbols::decide(Field field, const Slots<N>& slots,
                                                   std::size_t node, bool bit) {
  constexpr std::int32_t kCertain = RangeCoder::kCertain, kSlots = N, kGain = 5900;
  // Logits are in units of 1/4096 of a bit, and tabulated in steps of 1/32 of a bit.
  constexpr std::int32_t kLogitStep = 128, kLogitSteps = 15 * 32;
  constexpr std::int32_t kMostLogit = kLogitSteps * kLogitStep;
  // 65536 / (1 + 2^(n / 32)), by integer arithmetic alone.
  static constexpr auto kChances = [] {
    std::array<std::int32_t, kLogitSteps + 1> chances{};
    Int odds = Int{1} << 20;
    for (std::int32_t& chance : chances) {
      chance = static_cast<std::int32_t>((Int{kCertain} << 20) / ((Int{1} << 20) + odds));
      odds = odds * 1071537 >> 20;
    }
    return chances;
  }();
  const std::size_t row = node * Statistics::kSlots * Statistics::kContexts;
  std::int32_t logit = 0;
#pragma GCC unroll 6
  for (const Weight* slot : slots) logit += slot[row].logit;
  const std::int32_t rare = kChances[std::min(std::abs(logit) / kLogitStep, kLogitSteps)];
  const std::int32_t one = logit < 0 ? rare : kCertain - rare;
  // Most bits cost at least 1/350 of a bit, which bounds what a small stream can expand to.
  const std::int32_t least = field == Field::kAtomGroup ? 2 : 128;
  bit = coder_.code(bit, std::clamp(one, least, kCertain - least));

  const std::int32_t step = ((bit ? kCertain : 0) - one) * kGain / kSlots;
  const std::int32_t information = one * (kCertain - one) / kCertain;
  const std::int32_t first = statistics_.first_curvature, most = statistics_.most_curvature;
#pragma GCC unroll 6
  for (Weight* slot : slots)
    slot[row].curvature = std::min(slot[row].curvature + information, most);
  if (std::abs(step) < first) return bit;  // every quotient would be 0
#pragma GCC unroll 6
  for (Weight* slot : slots) {
    Weight& weight = slot[row];
    weight.logit = std::clamp(weight.logit + step / (weight.curvature / kSlots + first),
                              -kMostLogit, kMostLogit);
  }
  return bit;
}

template <std::size_t N>
Int Symbols::magnitude(Field field, const Slots<N>& slots, Int value) {
  constexpr int kLongest = 50;
  const int wanted = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(value)));
  int length = 0;
  while (decide(field, slots, std::min<std::size_t>(length, kLengthNodes - 1), length < wanted))
    check(++length, {0, kLongest});
  if (length < 2) return length;
  const std::size_t node = kLengthNodes + std::min<std::size_t>(length - 2, kMantissaNodes - 1);
  Int result = 2 + Int{decide(field, slots, node, (value >> (length - 2) & 1) != 0)};
  for (int place = length - 3; place >= 0; --place)
    result = 2 * result + Int{coder_.code((value >> place & 1) != 0, RangeCoder::kCertain / 2)};
  return result;
}

/// A context from a size: 0, 1, 2 and 3 stand for themselves, and then each half octave has one,
/// up to `most`, which is at most 24.
[[nodiscard]] inline Int size_class(Int size, Int most) {
  static constexpr auto kClasses = [] {
    std::array<std::uint8_t, (1 << 12) + 1> classes{0, 1};
    for (unsigned n = 2; n < classes.size(); ++n)
      classes[n] = 2 * std::bit_width(n) - 2 + (n >> (std::bit_width(n) - 2) & 1);
    return classes;
  }();
  if (size < 0) return size;
  return std::min<Int>(kClasses[std::min<Int>(size, kClasses.size() - 1)], most);
}

/// The same with a sign, from 0 to 2 `most`.
[[nodiscard]] inline Int signed_class(Int value, Int most) {
  const Int size = size_class(std::abs(value), most);
  return most + (value < 0 ? -size : size);
}

}  // namespace partita::coding
