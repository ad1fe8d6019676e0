// A model for spreadsheets and scripts. Both writers commit the file.
#pragma once

#include <partita/model.hpp>

#include "formats/io/output_file.hpp"
#include "formats/text/json_writer.hpp"

namespace partita::formats {

/// One row for each knot, atom and sinusoid of a transient.
void write_csv(OutputFile& file, const Model& model);

/// Everything but the residual.
void write_json(OutputFile& file, const Model& model);

// Parts of that, which tools print too.

void write_json(JsonWriter& json, const std::vector<Onset>& onsets);
void write_json(JsonWriter& json, const Provenance& provenance);

}  // namespace partita::formats
