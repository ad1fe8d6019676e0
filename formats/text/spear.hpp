// SPEAR's two text layouts. Neither holds phase.
#pragma once

#include <span>
#include <string_view>

#include <partita/model.hpp>

#include <partita/io.hpp>

namespace partita::formats {

[[nodiscard]] bool is_spear(std::string_view head);
[[nodiscard]] Model read_spear(const InputFile& file);

// Both write the partials of a mono model, and commit the file.

void write_spear_partials(OutputFile& file, const Model& model);
void write_spear_frames(OutputFile& file, const Model& model, std::span<const double> frame_times);

}  // namespace partita::formats
