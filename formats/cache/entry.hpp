// A stage's result as bytes. They are for this build on this machine: Boost's archives are not
// portable.
#pragma once

#include <string>

#include "libmodel/analysis/stage_cache.hpp"

namespace partita::formats {

[[nodiscard]] std::string encode_entry(const analysis::StageResult& result);
[[nodiscard]] analysis::StageResult decode_entry(analysis::Stage stage, const std::string& bytes);

}  // namespace partita::formats
