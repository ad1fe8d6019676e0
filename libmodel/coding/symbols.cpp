#include "libmodel/coding/symbols.hpp"

#include <partita/error.hpp>

#include "libmodel/coding/priors.hpp"

namespace partita::coding {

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

void Symbols::start_table(Field field) {
  auto& table = statistics_.weights[static_cast<std::size_t>(field)];
  table.resize(Statistics::kNodes * Statistics::kSlots * Statistics::kContexts);
  if (statistics_.has_priors) set_priors(field, table);
}

void Symbols::refuse() { throw Error("the stream is damaged: a value is out of range"); }

void Symbols::uniform(Field field, Int& value, Int count) {
  if (is_watched_ && field != charged_) charge_to(field);
  if (!reading()) check(value, {0, count - 1});
  Int low = 0;
  while (count > 1) {
    const Int upper = count / 2;
    const bool above =
        coder_.code(value >= low + count - upper, upper * RangeCoder::kCertain / count);
    low += above ? count - upper : 0;
    count = above ? upper : count - upper;
  }
  value = low;
}

}  // namespace partita::coding
