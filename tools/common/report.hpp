// What a tool prints for scripts.
#pragma once

#include <cstdio>
#include <nlohmann/json.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

using Json = nlohmann::ordered_json;

template <class T>
[[nodiscard]] Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// On standard output. A number that is not finite is null.
inline void print_json(const Json& json) {
  std::puts(json.dump(2, ' ', false, Json::error_handler_t::replace).c_str());
}

}  // namespace partita::tools
