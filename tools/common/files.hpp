// A tool's input and output files.
#pragma once

#include <string>
#include <vector>

#include <partita/audio_file.hpp>
#include <partita/model_file.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// An input whose remarks go to standard error.
class Input : public InputFile {
 public:
  explicit Input(const std::string& path);
};

/// An output that is none of `inputs`. Open it before reading them, so that a bad path fails early.
class Output : public OutputFile {
 public:
  enum class Content { kBinary, kText };

  /// Throws `UsageError` for an input, and for binary content on a terminal.
  Output(const std::string& path, const std::vector<std::string>& inputs,
         Content content = Content::kBinary);
};

/// Throws `UsageError` if "-" is among `inputs` twice.
void require_one_standard_input(const std::vector<std::string>& inputs);

/// -o, whose value help calls `what`.
[[nodiscard]] std::vector<Option> output_option(const std::string& what);

/// --json.
[[nodiscard]] std::vector<Option> json_option();

/// What to call the file at `path` in a picture.
[[nodiscard]] std::string title_of(const std::string& path);

/// --format, --bits and --ignore-clipping.
[[nodiscard]] std::vector<Option> audio_options();

/// Writes the blocks that `render` gives, as `audio_options` ask, and warns of a changed level.
/// `sound` holds the rate, channels and length, and the source's sample format.
void write_audio(Output& output, const Arguments& arguments, AudioEncoding sound,
                 const std::function<void(const BlockSink&)>& render);

}  // namespace partita::tools
