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

/// Warns of each flag whose setting a later flag changes. `result` is what `read_settings` gave.
void warn_of_overridden(const Arguments& arguments, std::span<const ParameterSpec> known,
                        const Settings& result);

}  // namespace partita::tools
