// Writes a model in any format that `partita convert` offers.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <partita/model.hpp>

#include "formats/io/output_file.hpp"

namespace partita::formats {

enum class ExportFormat { kHdf5, kRbep, k1trc, kSpearPartials, kSpearFrames, kCsv, kJson };

/// Takes a format's name or its extension, in lower case. Throws `UsageError` for anything else.
[[nodiscard]] ExportFormat export_format(std::string_view name);
[[nodiscard]] std::string export_format_list();
[[nodiscard]] bool is_text(ExportFormat format);

/// Commits the file, and returns what it could not hold, such as "the noise". SDIF and SPEAR get
/// `channel`, or else a mixture of the channels.
std::vector<std::string> export_model(OutputFile& file, const Model& model, ExportFormat format,
                                      std::optional<std::size_t> channel = {});

}  // namespace partita::formats
