// The operands of an edit request that may lie in files. Each file is read when its edit needs it.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include <partita/edit_request.hpp>
#include <partita/io.hpp>

#pragma GCC visibility push(default)
namespace partita::edit {

/// A model, or audio, which is analysed with its residual.
[[nodiscard]] Operand<Model> model_operand(const std::string& path);

/// A name as `named_scale` takes it, or a Scala file with or without a root ahead of it, such as
/// "D:just.scl"; or a melody, in a .mid, .csv, .tsv or .txt file as `read_score` takes it. Throws
/// `UsageError` at once for a name or a root that is unknown.
[[nodiscard]] Operand<Tuning> tuning_operand(const std::string& name);

[[nodiscard]] Operand<KeyboardMapping> mapping_operand(const std::string& path);

/// A table as `read_pitch_contour` takes it.
[[nodiscard]] Operand<std::vector<Voice>> contour_operand(std::function<InputFile()> open);

/// A table as `read_amount_map` takes it.
[[nodiscard]] Operand<std::vector<Amount>> amount_operand(std::function<InputFile()> open);

}  // namespace partita::edit
#pragma GCC visibility pop
