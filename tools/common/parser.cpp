#include "tools/common/parser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <cstdlib>

#include <partita/text.hpp>

namespace partita::tools {
namespace {

namespace po = boost::program_options;
using Given = Arguments::Given;

const Option* find_option(std::span<const Option> options, std::string_view name) {
  const auto found = std::find_if(options.begin(), options.end(), [&](const Option& option) {
    return long_name(option) == name || short_name(option) == name;
  });
  return name.empty() || found == options.end() ? nullptr : &*found;
}

/// Whether `word` is an option, or a run of short ones, whose value is the next word.
bool awaits_value(std::span<const Option> options, std::string_view word) {
  const auto takes_value = [&](std::string_view name) {
    const Option* option = find_option(options, name);
    return option != nullptr && !option->value.empty();
  };
  if (word.starts_with("--")) return takes_value(word.substr(2));
  for (std::size_t n = 1; word.starts_with('-') && n < word.size(); ++n) {
    if (takes_value(word.substr(n, 1))) return n + 1 == word.size();
  }
  return false;
}

/// Joins each option to a value that begins with a dash, as getopt reads "-p -3".
std::vector<std::string> join_values(std::span<const Option> options,
                                     std::span<const std::string> words) {
  std::vector<std::string> joined;
  for (std::size_t n = 0; n < words.size(); ++n) {
    joined.push_back(words[n]);
    if (n + 1 == words.size() || !awaits_value(options, words[n])) continue;
    if (words[n + 1].starts_with('-') && !words[n + 1].starts_with("--")) {
      joined.back() += (words[n].starts_with("--") ? "=" : "") + words[n + 1];
      ++n;
    }
  }
  return joined;
}

std::vector<po::option> parse_words(std::span<const Option> options,
                                    std::span<const std::string> words) {
  po::options_description known;
  for (const Option& option : options) {
    const bool is_switch = option.value.empty();
    known.add_options()(option.name.c_str(), new po::untyped_value(is_switch));
  }
  const auto negative_number = [&](std::vector<std::string>& rest) {
    std::vector<po::option> found;
    const std::string& word = rest.front();
    if (word.size() > 1 && word[0] == '-' &&
        std::string_view("0123456789.").find(word[1]) != std::string_view::npos &&
        find_option(options, word.substr(1, 1)) == nullptr) {
      found.emplace_back("", std::vector{word});
      rest.erase(rest.begin());
    }
    return found;
  };
  try {
    return po::command_line_parser(join_values(options, words))
        .options(known)
        .style(po::command_line_style::unix_style ^ po::command_line_style::allow_guessing)
        .extra_style_parser(negative_number)
        .run()
        .options;
  } catch (const po::error& error) {
    throw UsageError(fmt::format("{}; see --help", error.what()));
  }
}

/// A config line's value, without its quotes or a comment after it.
std::string value_in(std::string_view rest, bool is_path) {
  const auto is_blank = [](std::string_view after) {
    after = text::trimmed(after);
    return after.empty() || after[0] == '#' || after[0] == ';';
  };
  for (const auto& [open, close] :
       {std::pair<std::string_view, std::string_view>{"\"", "\""}, {"'", "'"}, {"“", "”"}}) {
    if (!rest.starts_with(open)) continue;
    const std::size_t end = rest.find(close, open.size());
    if (end == std::string_view::npos || !is_blank(rest.substr(end + close.size())))
      throw UsageError(fmt::format("the quotes of {} do not enclose it", text::excerpt(rest)));
    return std::string(rest.substr(open.size(), end - open.size()));
  }
  // In a path, only a mark with a blank on either side is surely a comment.
  const std::size_t mark = rest.find_first_of("#;");
  if (is_path && mark != std::string_view::npos && mark > 0 &&
      (std::isblank(static_cast<unsigned char>(rest[mark - 1])) == 0 ||
       (mark + 1 < rest.size() && rest[mark + 1] != ' '))) {
    throw UsageError(
        fmt::format("{} may end in a comment; put the path in quotes", text::excerpt(rest)));
  }
  return std::string(text::trimmed(rest.substr(0, mark)));
}

/// No shell has seen a path in a config file.
std::string expanded(const std::string& path) {
  const char* home = std::getenv("HOME");
  if (home != nullptr && (path == "~" || path.starts_with("~/"))) return home + path.substr(1);
  if (path.empty() || path.starts_with('~') || path.starts_with('$'))
    throw UsageError(fmt::format("{} is no path; only ~/ is expanded", text::excerpt(path)));
  return path;
}

/// Help calls the value of every option that names a file FILE or MODEL.
bool names_input(const Option& option) {
  constexpr std::string_view kOutputs[] = {"output", "plot", "save-model"};
  return (option.value.find("FILE") != std::string::npos || option.value == "MODEL") &&
         std::ranges::count(kOutputs, long_name(option)) == 0;
}

}  // namespace

std::string_view long_name(const Option& option) {
  return std::string_view(option.name).substr(0, option.name.find(','));
}

std::string_view short_name(const Option& option) {
  const auto comma = option.name.find(',');
  return comma == std::string::npos ? "" : std::string_view(option.name).substr(comma + 1);
}

std::optional<bool> parse_switch(std::string_view text) {
  const std::string word = text::lower_case(text);
  if (word == "on" || word == "true" || word == "yes" || word == "1") return true;
  if (word == "off" || word == "false" || word == "no" || word == "0") return false;
  return std::nullopt;
}

std::vector<Given> parse_config(std::span<const Option> options, const InputFile& file) {
  std::vector<Given> given;
  std::string section;
  const auto take = [&](std::string_view line, std::size_t number) {
    const std::string_view bare = text::trimmed(line.substr(0, line.find_first_of("#;")));
    if (bare.empty()) return;
    if (bare.starts_with('[') && bare.ends_with(']')) {
      section = std::string(text::trimmed(bare.substr(1, bare.size() - 2))) + '.';
      return;
    }
    const std::size_t equals = bare.find('=');
    if (equals == std::string_view::npos)
      throw UsageError(fmt::format("{} is not NAME = VALUE", text::excerpt(bare)));
    const std::string key =
        text::lower_case(section + std::string(text::trimmed(bare.substr(0, equals))));
    const bool is_setting = key.find('.') != std::string::npos;
    const std::string name = !is_setting ? key : key.starts_with("use.") ? "use" : "set";
    const Option* option = find_option(options, name);
    if (option == nullptr || !option->in_config || long_name(*option) != name) {
      throw UsageError(
          fmt::format("{} cannot be set in this tool's config file", text::excerpt(key)));
    }
    const bool is_path = option->value == "DIR" || names_input(*option);
    std::string value = value_in(text::trimmed(line.substr(equals + 1)), is_path);
    if (is_path) value = expanded(value);
    if (is_setting) value = fmt::format("{}={}", key.substr(name == "use" ? 4 : 0), value);
    if (option->value.empty()) {
      const auto on = parse_switch(value);
      if (!on) throw UsageError(fmt::format("{} must be on or off", key));
      std::erase_if(given, [&](const Given& earlier) { return earlier.name == key; });
      if (!*on) return;
    }
    given.push_back(
        {name, value, fmt::format("{}: line {}", file.name(), number), names_input(*option)});
  };
  naming(file.name(), [&] { text::for_each_line(file, take); });
  return given;
}

Arguments parse(std::span<const Option> options, std::span<const std::string> words) {
  std::vector<Given> configured;
  std::vector<Given> given;
  std::vector<std::string> operands;
  for (const po::option& word : parse_words(options, words)) {
    const std::string value = word.value.empty() ? "" : word.value[0];
    if (word.string_key.empty()) {
      operands.push_back(value);
      continue;
    }
    if (word.string_key == "config") {
      const auto more = parse_config(options, InputFile(value));
      configured.insert(configured.end(), more.begin(), more.end());
    }
    given.push_back(
        {word.string_key, value, "", names_input(*find_option(options, word.string_key))});
  }
  given.insert(given.begin(), configured.begin(), configured.end());
  return {std::move(given), std::move(operands)};
}

}  // namespace partita::tools
