// The state of standard error, for `run` to set and to tidy.
#pragma once

#include <string>
#include <string_view>

namespace partita::tools::console {

void set_tool(std::string name);
void set_quiet(bool quiet);
/// Writes "partita TOOL: message" as one line, whatever the message holds.
void say(std::string_view message);
void erase_progress();

}  // namespace partita::tools::console
