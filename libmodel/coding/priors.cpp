// The table is part of the format. tests/quality/train_priors.cpp made it.
#include "libmodel/coding/priors.hpp"

#include <sstream>

namespace partita::coding {
namespace {

/// Runs of a field, a node, a slot, a first context, and the logits from there on.
constexpr const char* kTable =
#include "libmodel/coding/priors.inc"
    ;

struct Prior {
  std::uint32_t place;
  std::int32_t logit;
};

std::array<std::vector<Prior>, kFields> read_priors() {
  std::array<std::vector<Prior>, kFields> priors;
  std::istringstream table(kTable);
  std::size_t field = 0, node = 0, slot = 0, context = 0;
  for (std::string run; table >> field >> node >> slot >> context >> run;) {
    auto place = static_cast<std::uint32_t>(
        (node * Statistics::kSlots + slot) * Statistics::kContexts + context);
    for (const char logit : run)
      priors[field].push_back(
          {place++, static_cast<std::int32_t>((logit - kPriorZero) * kPriorUnit)});
  }
  return priors;
}

}  // namespace

void set_priors(Field field, std::span<Weight> weights) {
  static const auto priors = read_priors();
  for (const Prior& prior : priors[static_cast<std::size_t>(field)])
    weights[prior.place].logit = prior.logit;
}

}  // namespace partita::coding
