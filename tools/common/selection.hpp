// Options that pick out layers, channels, times and frequencies.
#pragma once

#include <string_view>

#include <partita/edit_request.hpp>
#include "tools/common/command.hpp"

namespace partita::tools {

/// The layers that --layers names, or all of them.
[[nodiscard]] Layers chosen_layers(const Arguments& arguments);

/// Whether a value is written as a range, and not as the name of a file.
[[nodiscard]] bool is_range(std::string_view value);

/// Reads a value such as "1:2.5", where either end may be left out.
[[nodiscard]] edit::Range to_range(std::string_view option, std::string_view text);

/// The same for an option, which must run from low to high. Absent, it is open.
[[nodiscard]] edit::Range chosen_range(const Arguments& arguments, std::string_view name);

/// The channel that --channel names, counted from 0.
[[nodiscard]] std::optional<std::size_t> chosen_channel(const Arguments& arguments,
                                                        std::size_t channels);

}  // namespace partita::tools
