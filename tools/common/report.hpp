// What a tool prints for scripts.
#pragma once

#include <functional>

#include "formats/text/json_writer.hpp"
#include "tools/common/command.hpp"

namespace partita::tools {

/// --json.
[[nodiscard]] inline std::vector<Option> json_option() {
  return {{"json", "", "print JSON, for scripts"}};
}

/// Prints one object on standard output. `fill` writes its members.
inline void print_json(const std::function<void(formats::JsonWriter&)>& fill) {
  formats::OutputFile file("-");
  formats::BufferedOutput out(file);
  formats::JsonWriter json(out);
  json.object([&] { fill(json); });
  out.commit();
}

}  // namespace partita::tools
