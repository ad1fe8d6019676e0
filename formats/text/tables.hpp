// A model for spreadsheets and scripts. Both writers commit the file.
#pragma once

#include <partita/model_source.hpp>

#include "formats/json/json_writer.hpp"

namespace partita::formats {

/// One row for each knot, atom and sinusoid of a transient.
void write_csv(OutputFile& file, const ModelSource& model);

/// Everything but the residual.
void write_json(OutputFile& file, const ModelSource& model);

/// One member of that.
void write_json(JsonWriter& json, const std::vector<Onset>& onsets);

}  // namespace partita::formats
