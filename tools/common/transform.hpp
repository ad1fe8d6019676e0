// The settings of every tool that transforms a model.
#pragma once

#include <partita/settings.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// For `Command::more_help`.
[[nodiscard]] std::string transform_help(const Arguments& arguments);

/// Those of --set and --config, checked and watched.
[[nodiscard]] Settings transform_settings(const Arguments& arguments);

}  // namespace partita::tools
