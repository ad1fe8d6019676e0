// A bit's logit is the sum of one weight for each context, and each weight takes a Newton step
// after the bit. Contexts then share what they learn, which matters in a stream of a few seconds.
#include "libmodel/coding/symbols.hpp"

#include <algorithm>
#include <bit>

#include <partita/error.hpp>

#include "libmodel/coding/priors.hpp"

namespace partita::coding {
namespace {

constexpr Int kCertain = RangeCoder::kCertain;
// Logits are in units of 1/4096 of a bit, and tabulated in steps of 1/32 of a bit.
constexpr Int kLogitStep = 128;
constexpr Int kLogitSteps = 15 * 32;
constexpr Int kMostLogit = kLogitSteps * kLogitStep;
constexpr int kGain = 5900;
// Most bits cost at least 1/350 of a bit, which bounds what a small stream can expand to.
constexpr Int kLeastChance = 128;

constexpr std::size_t kLengthNodes = 14;
constexpr std::size_t kMantissaNodes = 5;
constexpr std::size_t kSignNode = kLengthNodes + kMantissaNodes;
constexpr int kLongest = 50;

/// 65536 / (1 + 2^(n / 32)), by integer arithmetic alone.
constexpr auto kChances = [] {
  std::array<Int, kLogitSteps + 1> chances{};
  Int odds = Int{1} << 20;
  for (Int& chance : chances) {
    chance = (kCertain << 20) / ((Int{1} << 20) + odds);
    odds = odds * 1071537 >> 20;
  }
  return chances;
}();

void check(Int value, Bounds bounds) {
  if (value < bounds.least || value > bounds.most) {
    throw Error("the stream is damaged: a value is out of range");
  }
}

}  // namespace

Statistics Statistics::fresh(Int version) {
  if (version == 1) return {};
  return {.has_priors = true, .first_curvature = 150000};  // the priors count as earlier data
}

void Symbols::charge_to(Field field) {
  const double now = coder_.bits();
  bits_[static_cast<std::size_t>(charged_)] += now - counted_;
  counted_ = now;
  charged_ = field;
}

std::array<double, kFields> Symbols::bits() {
  charge_to(charged_);
  return bits_;
}

bool Symbols::decide(Field field, Contexts contexts, std::size_t node, bool bit) {
  if (field != charged_) charge_to(field);
  constexpr std::size_t kSlots = Statistics::kSlots;
  constexpr Int kContexts = Statistics::kContexts;
  auto& table = statistics_.weights[static_cast<std::size_t>(field)];
  if (table.empty()) {
    table.resize(Statistics::kNodes * kSlots * kContexts);
    if (statistics_.has_priors) set_priors(field, table);
  }
  std::array<Weight*, kSlots> used{};
  std::size_t count = 0;
  Int logit = 0;
  for (const Int context : contexts) {
    used[count] =
        &table[(node * kSlots + count) * kContexts + std::clamp<Int>(context, 0, kContexts - 1)];
    logit += used[count++]->logit;
  }
  const Int rare = kChances[std::min(std::abs(logit) / kLogitStep, kLogitSteps)];
  const Int one = logit < 0 ? rare : kCertain - rare;
  const Int least = field == Field::kAtomGroup ? 2 : kLeastChance;
  bit = coder_.code(bit, std::clamp(one, least, kCertain - least));

  const auto slots = static_cast<std::int32_t>(count);
  const auto step = static_cast<std::int32_t>(((bit ? kCertain : 0) - one) * kGain) / slots;
  const auto information = static_cast<std::int32_t>(one * (kCertain - one) / kCertain);
  for (std::size_t n = 0; n < count; ++n) {
    Weight& weight = *used[n];
    weight.curvature = std::min(weight.curvature + information, statistics_.most_curvature);
    weight.logit = std::clamp<Int>(
        weight.logit + step / (weight.curvature / slots + statistics_.first_curvature), -kMostLogit,
        kMostLogit);
  }
  return bit;
}

bool Symbols::flag(Field field, Contexts contexts, bool value) {
  return decide(field, contexts, 0, value);
}

Int Symbols::magnitude(Field field, Contexts contexts, Int value) {
  const int wanted = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(value)));
  int length = 0;
  while (
      decide(field, contexts, std::min<std::size_t>(length, kLengthNodes - 1), length < wanted)) {
    check(++length, {0, kLongest});
  }
  Int result = length == 0 ? 0 : 1;
  for (int place = length - 2; place >= 0; --place) {
    const bool bit = (value >> place & 1) != 0;
    const std::size_t node = kLengthNodes + std::min<std::size_t>(length - 2, kMantissaNodes - 1);
    const bool coded =
        place == length - 2 ? decide(field, contexts, node, bit) : coder_.code(bit, kCertain / 2);
    result = 2 * result + (coded ? 1 : 0);
  }
  return result;
}

void Symbols::natural(Field field, Contexts contexts, Int& value, Bounds bounds) {
  if (!reading()) check(value, bounds);
  value = bounds.least + magnitude(field, contexts, reading() ? 0 : value - bounds.least);
  check(value, bounds);
}

void Symbols::difference(Field field, Contexts contexts, Int& value, Int predicted, Bounds bounds) {
  const Int size = magnitude(field, contexts, reading() ? 0 : std::abs(value - predicted));
  const bool below = size != 0 && decide(field, contexts, kSignNode, value < predicted);
  value = below ? predicted - size : predicted + size;
  check(value, bounds);
}

void Symbols::uniform(Field field, Int& value, Int count) {
  if (field != charged_) charge_to(field);
  if (!reading()) check(value, {0, count - 1});
  Int low = 0;
  while (count > 1) {
    const Int upper = count / 2;
    const bool above = coder_.code(value >= low + count - upper, upper * kCertain / count);
    low += above ? count - upper : 0;
    count = above ? upper : count - upper;
  }
  value = low;
}

Int size_class(Int size, Int most) {
  if (size < 4) return std::min(size, most);
  const auto length = static_cast<Int>(std::bit_width(static_cast<std::uint64_t>(size)));
  return std::min(2 * length - 2 + (size >> (length - 2) & 1), most);
}

Int signed_class(Int value, Int most) {
  return most + (value < 0 ? -size_class(-value, most) : size_class(value, most));
}

}  // namespace partita::coding
