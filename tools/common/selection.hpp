// Options that pick out layers, times and frequencies.
#pragma once

#include <string_view>

#include <partita/edit.hpp>
#include "tools/common/command.hpp"

namespace partita::tools {

/// The layers that --layers names, or all of them.
[[nodiscard]] Layers chosen_layers(const Arguments& arguments);

/// An option such as "--time 1:2.5", where either end may be left out. Absent, it is open.
[[nodiscard]] edit::Range chosen_range(const Arguments& arguments, std::string_view name);

}  // namespace partita::tools
