// Alignment of what files hold, and its map as a file. Errors name the file.
#pragma once

#include <variant>
#include <vector>

#include <partita/alignment.hpp>
#include <partita/io.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// A sound or a score.
using Take = std::variant<AudioSource, std::vector<Note>>;

/// Audio, the sound of a model, or a score as `read_score` takes it, going by the content.
[[nodiscard]] Take open_take(const InputFile& file);

/// Throws `UsageError` if `a` is a score.
[[nodiscard]] Alignment align_takes(const Take& a, const Take& b,
                                    const AlignmentOptions& options = {});

/// Lines of source and target position, in whole sample frames at `rate`, as `read_time_map` and
/// Rubber Band take them. A .csv file gets commas and a header. It commits the file.
void write_time_map(OutputFile& file, const TimeMap& map, int rate);

}  // namespace partita
#pragma GCC visibility pop
