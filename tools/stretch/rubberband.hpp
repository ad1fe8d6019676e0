// The command line of Rubber Band 3.1's `rubberband`, with its meanings.
#pragma once

#include <optional>

#include "tools/common/command.hpp"

namespace partita::tools {

/// --time, --tempo, --pitch and --frequency.
[[nodiscard]] std::vector<Option> amount_options();

/// The flags that tune Rubber Band's own engines. They are accepted, and left out of the help.
[[nodiscard]] std::vector<Option> ignored_options();

/// Says which of `ignored_options` were given.
void notice_ignored(const Arguments& arguments);

/// Every --time and --tempo, multiplied.
[[nodiscard]] std::optional<double> time_ratio(const Arguments& arguments);

/// The last --pitch and the last --frequency together.
[[nodiscard]] double semitones(const Arguments& arguments);

/// The last of --method, --fast and --fine.
[[nodiscard]] std::string method(const Arguments& arguments);

}  // namespace partita::tools
