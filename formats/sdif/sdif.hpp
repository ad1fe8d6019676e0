// Partials in the Sound Description Interchange Format.
#pragma once

#include <span>
#include <string_view>

#include <partita/model.hpp>

#include <partita/io.hpp>

namespace partita::formats {

[[nodiscard]] bool is_sdif(std::string_view head);

/// Reads 1TRC, 1HRM and Loris's RBEP and RBEL, from every stream, and skips all else.
[[nodiscard]] Model read_sdif(const InputFile& file);

// Both write the partials of a mono model, and commit the file.

void write_sdif_rbep(OutputFile& file, const Model& model);
void write_sdif_1trc(OutputFile& file, const Model& model, std::span<const double> frame_times);

}  // namespace partita::formats
