// The text of --help.
#pragma once

#include <span>
#include <string>

#include <partita/settings.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

[[nodiscard]] std::string help_text(const Command& command, std::span<const Option> options);

/// The same as a manual page.
[[nodiscard]] std::string manual_page(const Command& command, std::span<const Option> options);

/// One entry of a list: `term`, and `text` wrapped in a column beside it.
[[nodiscard]] std::string help_entry(std::string_view term, std::string_view text);

/// An entry for each parameter, with its default and range.
[[nodiscard]] std::string describe(std::span<const ParameterSpec> parameters);

/// "a, b, c"
[[nodiscard]] std::string join_names(std::span<const std::string_view> names);

}  // namespace partita::tools
