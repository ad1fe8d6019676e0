// The answer to "how do they differ?", as lines and as JSON.
#pragma once

#include <partita/diff.hpp>

#include "tools/common/report.hpp"

namespace partita::tools {

/// Each list is cut short, unless `all` is set.
[[nodiscard]] std::vector<std::string> summary_lines(const diff::Summary& summary, bool all);

[[nodiscard]] Json summary_json(const diff::Summary& summary);

}  // namespace partita::tools
