// The sound of any file that has one.
#pragma once

#include <partita/source.hpp>

#include "tools/common/files.hpp"

namespace partita::tools {

/// Audio as it is, or the rendering of a model or a stream.
[[nodiscard]] AudioSource open_sound(const InputFile& file);

}  // namespace partita::tools
