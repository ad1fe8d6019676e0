#include <fmt/format.h>

#include <partita/text.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

std::vector<std::string> Arguments::all(std::string_view name) const {
  std::vector<std::string> values;
  for (const Given& given : options_) {
    if (given.name == name) values.push_back(given.value);
  }
  return values;
}

std::optional<std::string> Arguments::text(std::string_view name) const {
  const std::vector<std::string> values = all(name);
  return values.empty() ? std::nullopt : std::optional(values.back());
}

std::optional<double> Arguments::number(std::string_view name) const {
  const auto value = text(name);
  return value ? std::optional(to_number(fmt::format("--{}", name), *value)) : std::nullopt;
}

std::string Arguments::path(std::size_t operand) const {
  return operand < operands_.size() ? operands_[operand] : "-";
}

std::vector<Option> operator+(std::vector<Option> a, const std::vector<Option>& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

Option repeatable(Option option, Option::Repeat repeat) {
  option.repeat = repeat;
  return option;
}

double to_number(std::string_view what, std::string_view text) {
  if (const auto value = text::parse_number(text::trimmed(text))) return *value;
  const bool comma = text.find(',') != std::string_view::npos;
  throw UsageError(fmt::format("{} must be a number, not {}{}", what, text::excerpt(text),
                               comma ? "; write a decimal point, and no commas" : ""));
}

std::vector<std::string> split_list(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (;;) {
    const auto end = text.find(separator);
    parts.emplace_back(text::trimmed(text.substr(0, end)));
    if (end == std::string_view::npos) return parts;
    text.remove_prefix(end + 1);
  }
}

}  // namespace partita::tools
