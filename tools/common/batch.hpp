// The files that a tool works through: one, or with --output-dir a batch.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "tools/common/files.hpp"

namespace partita::tools {

/// --output-dir.
[[nodiscard]] std::vector<Option> batch_options();
/// The same and --shared-gain, for a tool that writes audio.
[[nodiscard]] std::vector<Option> audio_batch_options();

/// One input and its output.
struct Job {
  std::string input;
  Output output;
  Progress progress;
  /// Audio that the work leaves here, unfinished, is committed once its gain is known.
  std::unique_ptr<AudioWriter> audio{};
};

struct Files {
  std::string output;  ///< the path of the single form, whose input is the first operand
  Output::Content content = Output::Content::kMedia;
  /// For a batch: the output's extension, from that of the input. Both are without their dot.
  std::function<std::string(const std::string&)> extension;
};

/// Calls `work` for the one input, or on several threads for each of a batch. There an error is
/// reported and the others go on. Returns the exit status.
[[nodiscard]] int for_each_file(const Arguments& arguments, const Files& files,
                                const std::function<void(Job&)>& work);

}  // namespace partita::tools
