#include "tools/common/help.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tools/common/parser.hpp"

namespace partita::tools {
namespace {

constexpr std::size_t kPageWidth = 96;
constexpr std::size_t kTermWidth = 32;

/// Continues `line` with `text`, and starts further lines at column `indent`.
std::string wrap(std::string line, std::string_view text, std::size_t indent) {
  std::string page;
  line.resize(indent, ' ');
  for (const std::string& word : split_list(text, ' ')) {
    if (line.size() > indent && line.size() + 1 + word.size() > kPageWidth) {
      page += line + '\n';
      line.assign(indent, ' ');
    }
    line += (line.size() > indent ? " " : "") + word;
  }
  return page + line + '\n';
}

std::string term_of(const Option& option) {
  const std::string_view letter = short_name(option);
  return fmt::format("{}--{}{}{}", letter.empty() ? "    " : fmt::format("-{}, ", letter),
                     long_name(option), option.value.empty() ? "" : " ", option.value);
}

/// One line of text, which roff cannot take for a request.
std::string roff(std::string_view text) {
  std::string line = "\\&";
  for (const char c : text.substr(std::min(text.find_first_not_of(' '), text.size()))) {
    line += c == '-' ? "\\-" : c == '\\' ? "\\e" : std::string(1, c);
  }
  return line + '\n';
}

}  // namespace

std::string help_entry(std::string_view term, std::string_view text) {
  const std::string line = fmt::format("  {}", term);
  if (line.size() + 2 > kTermWidth) return line + '\n' + wrap("", text, kTermWidth);
  return wrap(line, text, kTermWidth);
}

std::string help_text(const Command& command, std::span<const Option> options) {
  std::string page = fmt::format("partita {}: {}\n\n", command.name, command.summary);
  const char* lead = "Usage:";
  for (const std::string& form : split_list(command.usage, '\n')) {
    page += fmt::format("{:6} partita {} {}\n", std::exchange(lead, ""), command.name, form);
  }
  if (!command.description.empty()) {
    page += '\n';
    for (const std::string& line : split_list(command.description, '\n')) page += wrap("", line, 0);
  }
  page += "\nOptions:\n";
  for (const Option& option : options) {
    if (option.help.empty()) continue;
    page += help_entry(term_of(option), option.help);
  }
  return page;
}

std::string manual_page(const Command& command, std::span<const Option> options) {
  std::string page = fmt::format(".TH partita-{0} 1 \"\" \"partita " PARTITA_VERSION
                                 "\"\n.SH NAME\npartita-{0} \\- {1}\n.SH SYNOPSIS\n",
                                 command.name, command.summary);
  for (const std::string& form : split_list(command.usage, '\n')) {
    page += fmt::format(".B partita {}\n{}.br\n", command.name, roff(form));
  }
  if (!command.description.empty()) {
    page += ".SH DESCRIPTION\n";
    for (const std::string& line : split_list(command.description, '\n'))
      page += roff(line) + ".br\n";
  }
  page += ".SH OPTIONS\n";
  for (const Option& option : options) {
    if (!option.help.empty()) page += ".TP\n.B\n" + roff(term_of(option)) + roff(option.help);
  }
  if (command.more_help) page += ".PP\n" + roff("--help also lists the estimators and parameters.");
  return page + ".SH SEE ALSO\n.BR partita (1)\n";
}

std::string describe(std::span<const ParameterSpec> parameters) {
  std::string page;
  for (const ParameterSpec& spec : parameters) {
    if (spec.kind == ParameterSpec::Kind::kSwitch) {
      page += help_entry(fmt::format("{}={}", spec.name, spec.default_value != 0 ? "on" : "off"),
                         spec.help);
      continue;
    }
    page += help_entry(fmt::format("{}={:g}", spec.name, spec.default_value),
                       fmt::format("{} ({:g} to {:g}{}{})", spec.help, spec.minimum, spec.maximum,
                                   spec.unit.empty() ? "" : " ", spec.unit));
  }
  return page;
}

std::string join_names(std::span<const std::string_view> names) {
  std::string list;
  for (const std::string_view name : names) list.append(list.empty() ? "" : ", ").append(name);
  return list;
}

}  // namespace partita::tools
