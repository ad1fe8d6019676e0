// Named trades of size against fidelity.
#include <fmt/core.h>

#include <partita/analysis.hpp>
#include <partita/error.hpp>

#include "libmodel/analysis/parameters.hpp"

namespace partita {

using namespace analysis;

std::vector<std::string_view> preset_names() { return {"compact", "default", "fine"}; }

Settings preset(std::string_view name) {
  Settings settings;
  if (name == "compact") {
    settings.set(kPartialBudget, 2000).set(kKnotTolerance, -26);
  } else if (name == "fine") {
    settings.set(kPartialBudget, 10000).set(kKnotTolerance, -42);
  } else if (name != "default") {
    throw UsageError(fmt::format("there is no preset '{}'; choose compact, default or fine", name));
  }
  return settings;
}

}  // namespace partita
