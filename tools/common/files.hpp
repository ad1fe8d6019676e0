// A tool's input and output files.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include <partita/audio_file.hpp>
#include <partita/model_file.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// The listener that writes to standard error.
void show_remark(Remark kind, const std::string& message);

/// An input whose remarks go to standard error.
class Input : public InputFile {
 public:
  explicit Input(const std::string& path);
};

/// An output that is none of `operands`, and no file that an option names for reading. Open it
/// before reading them, so that a bad path fails early. Its remarks go to standard error.
class Output : public OutputFile {
 public:
  enum class Content {
    kMedia,  ///< audio or a picture, whose writer checks the name
    kModel,  ///< in the format that the name says
    kStream,
    kText,
    kAny  ///< the tool checks the name and the terminal
  };

  /// Throws `UsageError` for an input, for a name that promises other content, and for binary
  /// content on a terminal. Heeds --no-clobber and --tags.
  Output(const Arguments& arguments, const std::string& path,
         const std::vector<std::string>& operands, Content content);
};

/// Throws `UsageError` if "-" is among `inputs` twice.
void require_one_standard_input(const std::vector<std::string>& inputs);

/// -o, whose value help calls `what`, and --no-clobber.
[[nodiscard]] std::vector<Option> plain_output_option(const std::string& what);

/// The same and --tags, for a model or a stream.
[[nodiscard]] std::vector<Option> output_option(const std::string& what);

/// --no-clobber.
[[nodiscard]] std::vector<Option> clobber_option();

/// --json.
[[nodiscard]] std::vector<Option> json_option();

/// What to call the file at `path` in a picture.
[[nodiscard]] std::string title_of(const std::string& path);
/// The same for two files. If they have one name, each gets the folders that tell them apart.
[[nodiscard]] std::array<std::string, 2> titles_of(const std::string& a, const std::string& b);
/// Whether a later command could read `path` again, as it could not a pipe or a descriptor.
[[nodiscard]] bool is_lasting_file(const std::string& path);

/// --format, --bits, --ignore-clipping and --tags.
[[nodiscard]] std::vector<Option> audio_options();

/// `sound`, with the type, sample format and clipping that `audio_options` ask for.
[[nodiscard]] AudioEncoding chosen_encoding(const Arguments& arguments, AudioEncoding sound = {});

/// What --tags asks for, if it is given.
[[nodiscard]] std::optional<TagChoice> chosen_tags(const Arguments& arguments);

/// A writer that does as `audio_options` ask. `sound` holds the rate, channels and length, and the
/// source's sample format and metadata.
[[nodiscard]] std::unique_ptr<AudioWriter> open_audio(Output& output, const Arguments& arguments,
                                                      AudioEncoding sound);

/// Commits the file, and warns of a changed level.
void commit_audio(const Output& output, AudioWriter& writer);
void report_level(const std::string& name, WrittenLevel level);
void warn_of_gain(std::string_view name, double gain);

}  // namespace partita::tools
