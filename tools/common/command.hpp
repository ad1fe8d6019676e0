// What every tool shares: its command line, help, messages and exit status.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <partita/audio.hpp>
#include <partita/error.hpp>

namespace partita::tools {

struct Option {
  std::string name;        ///< "output,o" is --output and -o
  std::string value;       ///< what help calls its value; empty for a switch
  std::string help;        ///< empty: left out of the help
  bool in_config = false;  ///< whether a config file may give it
  /// It has no effect without one of `needs`, if that names any, nor beside one of `yields_to`.
  std::vector<std::string> needs{}, yields_to{};
  /// What it means to give it twice on the command line, with different values.
  enum class Repeat { kError, kAllCount, kLastCounts } repeat = Repeat::kError;
};

/// `option`, with another meaning for a repeat.
[[nodiscard]] Option repeatable(Option option, Option::Repeat repeat = Option::Repeat::kAllCount);

/// A parsed command line, after any config files. Accessors throw `UsageError` for a bad value.
class Arguments {
 public:
  struct Given {
    std::string name, value;
    std::string origin{};   ///< "FILE: line N"; empty for the command line
    bool is_input = false;  ///< it names a file that the tool reads
  };

  Arguments(std::vector<Given> options, std::vector<std::string> operands)
      : options_(std::move(options)), operands_(std::move(operands)) {}

  /// Every option, in the order given.
  [[nodiscard]] const std::vector<Given>& options() const { return options_; }
  [[nodiscard]] bool has(std::string_view name) const { return text(name).has_value(); }
  /// The last value, so that the command line overrides a config file.
  [[nodiscard]] std::optional<std::string> text(std::string_view name) const;
  [[nodiscard]] std::optional<double> number(std::string_view name) const;
  [[nodiscard]] std::vector<std::string> all(std::string_view name) const;

  [[nodiscard]] const std::vector<std::string>& operands() const { return operands_; }
  /// An operand that names a file: "-" if it is missing.
  [[nodiscard]] std::string path(std::size_t operand) const;
  /// The value of --output: "-" if it is missing.
  [[nodiscard]] std::string output() const { return text("output").value_or("-"); }

 private:
  std::vector<Given> options_;
  std::vector<std::string> operands_;
};

struct Command {
  std::string name;
  std::string summary;  ///< one line, in lower case
  std::string usage;    ///< what follows "partita NAME", a line for each form
  std::string description{};
  std::vector<Option> options{};  ///< --jobs, --quiet, --help and --version are added
  std::size_t min_operands = 0, max_operands = 1;
  /// Text to end the help, such as a list of parameters.
  std::function<std::string(const Arguments&)> more_help{};
  int failure_status = 1;
};

/// The whole of a tool's `main`. Returns what `work` does, or reports its error in one line.
int run(const Command& command, int argc, char** argv,
        const std::function<int(const Arguments&)>& work);

/// `a` followed by `b`.
[[nodiscard]] std::vector<Option> operator+(std::vector<Option> a, const std::vector<Option>& b);

/// Throws a `UsageError` that names `what` unless `text` is a finite number.
[[nodiscard]] double to_number(std::string_view what, std::string_view text);

/// The parts of a list such as "partials, noise".
[[nodiscard]] std::vector<std::string> split_list(std::string_view text, char separator = ',');

/// A line on standard error about the result. Even --quiet shows it.
void warn(std::string_view message);
/// The warning for `choices` that the tool ignored, with what would make them count.
void warn_of_no_effect(std::string_view choices, std::string_view needs);
/// A line on standard error that --quiet hides.
void notice(std::string_view message);
/// Draws a bar once work has lasted a moment, if standard error is a terminal.
[[nodiscard]] Progress progress_bar();

}  // namespace partita::tools
