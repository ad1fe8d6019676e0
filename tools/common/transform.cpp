#include "tools/common/transform.hpp"

#include <partita/choices.hpp>
#include <partita/transform.hpp>

#include "tools/common/help.hpp"
#include "tools/common/settings.hpp"

namespace partita::tools {

std::string transform_help(const Arguments& /*arguments*/) {
  return "\nParameters, for --set, with their defaults:\n" + describe(transform_parameters());
}

Settings transform_settings(const Arguments& arguments) {
  Settings settings = read_settings(arguments, transform_parameters());
  warn_of_overridden(arguments, transform_parameters(), settings);
  watch(settings);
  return settings;
}

}  // namespace partita::tools
