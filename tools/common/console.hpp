// The state of standard error, for `run` to set and to tidy. Any thread may write to it.
#pragma once

#include <exception>
#include <string>
#include <string_view>

namespace partita::tools::console {

void set_tool(std::string name);
void set_quiet(bool quiet);
/// Writes "partita TOOL: message" as one line, whatever the message holds.
void say(std::string_view message);
void erase_progress();
[[nodiscard]] std::string cause_of(const std::exception& error);

}  // namespace partita::tools::console
