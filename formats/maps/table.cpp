#include "formats/maps/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

constexpr auto kNowhere = std::string_view::npos;

/// Splits outside double quotes, and drops the quotes and every empty field.
std::vector<std::string> split(std::string_view line, std::string_view separators) {
  constexpr std::size_t kMaxFields = 64;
  std::vector<std::string> fields;
  std::string field;
  const auto finish = [&] {
    const std::string_view text = trimmed(field);
    if (text == "s" && !fields.empty()) {
      fields.back() += text;
    } else if (!text.empty()) {
      fields.emplace_back(text);
    }
    field.clear();
  };
  bool quoted = false;
  for (const char c : line) {
    if (fields.size() == kMaxFields) break;
    if (c == '"') {
      quoted = !quoted;
    } else if (!quoted && separators.find(c) != kNowhere) {
      finish();
    } else {
      field += c;
    }
  }
  finish();
  return fields;
}

bool looks_numeric(const std::string& field) {
  return !field.starts_with(',') && !field.ends_with(',') &&
         field.find_first_not_of("0123456789.,+-\u2212eEs") == kNowhere;
}

/// A comma separates only where nothing else does, so that "0,5s; 1,5s" keeps its decimals.
std::vector<std::string> fields_of(std::string_view line) {
  std::vector<std::string> fields = split(line, ";|\t ");
  if (fields.size() >= 2 && looks_numeric(fields[0]) && looks_numeric(fields[1])) return fields;
  return split(line, ",;|\t ");
}

bool starts_like_number(std::string_view field) {
  const auto digit = field.find_first_of("0123456789");
  return digit != kNowhere && parse_number(field.substr(0, digit + 1)).has_value();
}

/// Whether the commas of `text` could group thousands, as in "1,234,567.5".
bool may_group_thousands(std::string_view text) {
  text = text.substr(0, text.find('.'));
  text.remove_prefix(std::min(text.size(), text.find_first_of("0123456789")));
  if (text.starts_with('0') || text.size() % 4 == 0) return false;
  for (std::size_t n = 0; n < text.size(); ++n) {
    if ((text[n] == ',') != ((text.size() - n) % 4 == 0)) return false;
  }
  return true;
}

Cell parse_cell(std::string_view field, bool is_position) {
  const bool in_seconds = is_position && field.ends_with('s');
  std::string text(trimmed(field.substr(0, field.size() - (in_seconds ? 1 : 0))));
  if (text.find(',') != kNowhere && may_group_thousands(text)) {
    if (in_seconds || !is_position) {
      throw Error(
          fmt::format("{} is ambiguous; write a decimal point, and no commas", excerpt(field)));
    }
    std::erase(text, ',');
  }
  std::replace(text.begin(), text.end(), ',', '.');
  const bool like_thousands = text.size() > 4 && text[0] != '0' && text[text.size() - 4] == '.';
  if (const auto value = parse_number(text)) return {*value, in_seconds, like_thousands};
  throw Error(fmt::format("{} is not a number{}", excerpt(field),
                          is_position ? " of sample frames, or of seconds such as 1.5s" : ""));
}

bool is_reversed_header(std::string_view line) {
  const std::vector<std::string> names = split(lower_case(line), ",;|\t ");
  const auto starts = [](const std::string& name, std::initializer_list<std::string_view> words) {
    return std::any_of(words.begin(), words.end(),
                       [&](auto word) { return name.starts_with(word); });
  };
  return names.size() == 2 &&
         starts(names[0], {"target", "out", "dest", "to", "semitone", "pitch", "freq", "ratio"}) &&
         starts(names[1], {"source", "src", "in", "from", "frame", "sample", "position", "time"});
}

}  // namespace

std::vector<Row> read_table(const InputFile& file, bool second_is_position) {
  std::vector<Row> rows;
  bool reversed = false;
  for_each_line(file, [&](std::string_view line, std::size_t number) {
    line = trimmed(line.substr(0, std::min(line.find('#'), line.find("//"))));
    std::vector<std::string> fields = fields_of(line);
    if (fields.empty() || line.starts_with('%')) return;
    if (!starts_like_number(fields[0])) {
      const bool mistyped_row = fields.size() == 2 && parse_number(fields[1]);
      if (rows.empty()) reversed = is_reversed_header(line);
      if (line.starts_with(';') || (rows.empty() && !mistyped_row)) return;
    }
    if (fields.size() < 2 || (fields.size() > 2 && starts_like_number(fields[2]))) {
      throw Error(fmt::format("{} must hold two numbers", excerpt(line)));
    }
    if (reversed) std::swap(fields[0], fields[1]);
    rows.push_back(
        {parse_cell(fields[0], true), parse_cell(fields[1], second_is_position), number});
  });
  if (rows.empty()) throw Error("it has no line with two numbers");
  return rows;
}

}  // namespace partita::formats
