// Presets, --config, --set and --use.
#pragma once

#include <span>

#include <partita/settings.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// --set and --config.
[[nodiscard]] std::vector<Option> setting_options();

/// The config files, then the flags. Throws `UsageError` for what `known` rules out.
[[nodiscard]] Settings read_settings(const Arguments& arguments,
                                     std::span<const ParameterSpec> known);

}  // namespace partita::tools
