// Which of a sound's metadata may go into a file.
#pragma once

#include <partita/io.hpp>
#include <partita/metadata.hpp>

namespace partita::formats {

/// What `file.tag_choice()` allows. Remarks on a position that it leaves out by default.
[[nodiscard]] Metadata kept_metadata(const OutputFile& file, Metadata metadata);

}  // namespace partita::formats
