#include "tools/common/command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <system_error>

#include <partita/text.hpp>
#include <partita/threads.hpp>

#include "platform/platform.hpp"
#include "tools/common/console.hpp"
#include "tools/common/help.hpp"
#include "tools/common/parser.hpp"

namespace partita::tools {
namespace {

constexpr int kWrongUsage = 2;

std::vector<Option> common_options() {
  return {{"jobs,j", "N", "use at most N threads (default: one for each core)"},
          {"quiet,q", "", "show no progress and no notices"},
          {"help,h", "", "show this help"},
          {"version,V", "", "show the version"},
          {"summary", "", ""},
          {"man", "", ""}};
}

/// What the command line asks for in place of the tool's work, if anything.
std::string information(const Command& command, std::span<const Option> options,
                        const Arguments& arguments) {
  if (arguments.has("help") || arguments.has("full-help")) {
    return help_text(command, options) + (command.more_help ? command.more_help(arguments) : "");
  }
  if (arguments.has("man")) return manual_page(command, options);
  if (arguments.has("version")) return "partita " PARTITA_VERSION "\n";
  return arguments.has("summary") ? command.summary + '\n' : "";
}

void check_operands(const Command& command, const Arguments& arguments) {
  const std::vector<std::string>& operands = arguments.operands();
  if (arguments.has("output-dir")) return;
  if (operands.size() >= command.min_operands && operands.size() <= command.max_operands) return;
  const std::string problem =
      operands.size() < command.min_operands
          ? "an argument is missing"
          : text::excerpt(operands[command.max_operands]) + " is one argument too many";
  throw UsageError(fmt::format("{}; usage: partita {} {}", problem, command.name,
                               split_list(command.usage, '\n')[0]));
}

void check_repeats(std::span<const Option> options, const Arguments& arguments) {
  std::map<std::string, std::string> earlier;
  for (const Arguments::Given& given : arguments.options()) {
    const Option& option = *std::ranges::find(options, given.name, long_name);
    if (!given.origin.empty() || option.repeat == Option::Repeat::kAllCount) continue;
    const std::string before = earlier.contains(given.name) ? earlier[given.name] : given.value;
    earlier[given.name] = given.value;
    if (before == given.value) continue;
    const std::string repeat = fmt::format("--{} is given as {} and as {}", given.name,
                                           text::excerpt(before), text::excerpt(given.value));
    if (option.repeat == Option::Repeat::kError) throw UsageError(repeat + "; it takes only one");
    warn(repeat + "; the last counts");
  }
}

void warn_of_idle_options(std::span<const Option> options, const Arguments& arguments) {
  const auto given = [&](const std::string& name) { return arguments.has(name); };
  for (const Option& option : options) {
    if (!arguments.has(long_name(option))) continue;
    const std::string flag = fmt::format("--{}", long_name(option));
    const auto stronger = std::ranges::find_if(option.yields_to, given);
    if (stronger != option.yields_to.end()) {
      warn_of_no_effect(flag, "a command without --" + *stronger);
    } else if (!option.needs.empty() && std::ranges::none_of(option.needs, given)) {
      warn_of_no_effect(flag, fmt::format("--{}", fmt::join(option.needs, " or --")));
    }
  }
}

int execute(const Command& command, std::span<const std::string> words,
            const std::function<int(const Arguments&)>& work) {
  const std::vector<Option> options = command.options + common_options();
  const Arguments arguments = parse(options, words);
  if (const std::string text = information(command, options, arguments); !text.empty()) {
    std::fputs(text.c_str(), stdout);
    return 0;
  }
  check_operands(command, arguments);
  check_repeats(options, arguments);
  console::set_quiet(arguments.has("quiet"));
  std::optional<ThreadLimit> threads;
  if (const auto jobs = arguments.number("jobs")) {
    if (*jobs < 1 || *jobs > 4096 || *jobs != std::floor(*jobs)) {
      throw UsageError(
          fmt::format("--jobs must be a whole number from 1 to 4096, not {:g}", *jobs));
    }
    threads.emplace(static_cast<std::size_t>(*jobs));
  }
  const int status = work(arguments);
  warn_of_idle_options(options, arguments);
  return status;
}

}  // namespace

int run(const Command& command, int argc, char** argv,
        const std::function<int(const Arguments&)>& work) {
  console::set_tool(command.name);
  // A file size limit then fails a write, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  // A plugin may load OpenBLAS, whose own threads each wait for ever for 128 MB if there are none.
  setenv("OPENBLAS_NUM_THREADS", "1", 1);
  // Buffers of a few seconds come and go all the time. Handing each back to the kernel costs a
  // fifth of a stretch.
  constexpr int kLargestBuffer = 32 << 20;
  platform::keep_freed_memory(kLargestBuffer);
  try {
    const int status = execute(command, std::vector<std::string>(argv + 1, argv + argc), work);
    console::erase_progress();
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      throw Error("standard output: cannot write: " + std::generic_category().message(errno));
    }
    return status;
  } catch (const UsageError& error) {
    console::say(error.what());
    return kWrongUsage;
  } catch (const std::exception& error) {
    console::say(console::cause_of(error));
  }
  return command.failure_status;
}

}  // namespace partita::tools
