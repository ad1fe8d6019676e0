// Named trades of size against fidelity.
#include <fmt/format.h>

#include <partita/analysis.hpp>
#include <partita/error.hpp>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"

namespace partita {

using namespace analysis;

std::vector<std::string_view> preset_names() { return {"compact", "default", "fine"}; }

Settings preset(std::string_view name) {
  Settings settings;
  if (name == "compact") {
    settings.set(kPartialBudget, 1200).set(kKnotTolerance, -26).set(atoms::kBudget, 5000);
    settings.set(noise::kHop, 0.025).set(noise::kOrder, 22).set(noise::kCoherenceBands, 4);
    settings.set(noise::kTolerance, 0.1);
  } else if (name == "fine") {
    settings.set(kPartialBudget, 10000).set(kKnotTolerance, -42).set(atoms::kBudget, 39000);
    settings.set(noise::kHop, 0.012).set(noise::kOrder, 48).set(noise::kPasses, 3);
    settings.set(atoms::kRefits, 2).set(atoms::kMasking, 50);
    settings.set(kRoundingBits, 11);
  } else if (name != "default") {
    throw UsageError(fmt::format("there is no preset '{}'; choose compact, default or fine", name));
  }
  return settings;
}

}  // namespace partita
