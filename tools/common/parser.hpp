// Command lines and config files. Only its source file includes Boost.
#pragma once

#include <span>

#include <partita/io.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// What the files of --config say comes ahead of the command line's own options.
[[nodiscard]] Arguments parse(std::span<const Option> options, std::span<const std::string> words);

/// `STAGE.NAME = VALUE` is --set, `use.STAGE = NAME` is --use, and any other key is an option.
[[nodiscard]] std::vector<Arguments::Given> parse_config(std::span<const Option> options,
                                                         const InputFile& file);

/// "output" and "o" of "output,o".
[[nodiscard]] std::string_view long_name(const Option& option);
[[nodiscard]] std::string_view short_name(const Option& option);

/// True or false for the usual words, in any case.
[[nodiscard]] std::optional<bool> parse_switch(std::string_view text);

}  // namespace partita::tools
