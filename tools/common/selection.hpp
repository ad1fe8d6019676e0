// Options that pick out layers, parts, notes, times and frequencies.
#pragma once

#include <string_view>

#include <partita/edit.hpp>
#include "tools/common/command.hpp"

namespace partita::tools {

/// The layers that --layers names, or all of them.
[[nodiscard]] Layers chosen_layers(const Arguments& arguments);

/// The parts that --parts names, or all of them.
[[nodiscard]] edit::Parts chosen_parts(const Arguments& arguments);

/// The numbers in each --voice, such as "0,3,5:7".
[[nodiscard]] std::vector<std::int32_t> chosen_voices(const Arguments& arguments);

/// The keys in each --note.
[[nodiscard]] std::vector<int> chosen_keys(const Arguments& arguments);

/// --harmonics, which is a range or one number.
[[nodiscard]] edit::Range chosen_harmonics(const Arguments& arguments);

/// Warns of a model that has no notes because of where it came from. Returns whether it did.
bool warn_of_lost_voices(const Model& model);

/// Whether a value is written as a range, and not as the name of a file.
[[nodiscard]] bool is_range(std::string_view value);

/// An option such as "--time 1:2.5", where either end may be left out. Absent, it is open.
[[nodiscard]] edit::Range chosen_range(const Arguments& arguments, std::string_view name);

/// The channel that --channel names, counted from 0.
[[nodiscard]] std::optional<std::size_t> chosen_channel(const Arguments& arguments,
                                                        std::size_t channels);

}  // namespace partita::tools
