#include "formats/json/json_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

namespace partita::formats {
namespace {

std::string json_string(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string quoted_for_script(std::string_view text) {
  std::string safe;
  for (const char c : json_string(text)) {
    if (c == '<') {
      safe += "\\u003c";
    } else {
      safe += c;
    }
  }
  return safe;
}

}  // namespace

void JsonWriter::separate(bool new_line) {
  if (std::exchange(after_key_, false) || levels_.empty()) return;
  Level& level = levels_.back();
  if (!level.empty) out_ << (new_line ? "," : ", ");
  if (new_line) out_ << "\n" << std::string(2 * levels_.size(), ' ');
  level = {false, level.has_lines || new_line};
}

void JsonWriter::scalar(std::string_view text) {
  separate(false);
  out_ << text;
}

void JsonWriter::open(char bracket) {
  separate(true);
  out_ << std::string_view(&bracket, 1);
  levels_.emplace_back();
}

void JsonWriter::close(char bracket) {
  const bool has_lines = levels_.back().has_lines;
  levels_.pop_back();
  if (has_lines) out_ << "\n" << std::string(2 * levels_.size(), ' ');
  out_ << std::string_view(&bracket, 1) << (levels_.empty() ? "\n" : "");
}

JsonWriter& JsonWriter::key(std::string_view name) {
  separate(true);
  out_ << quoted_for_script(name) << ": ";
  after_key_ = true;
  return *this;
}

void JsonWriter::value(std::string_view text) { scalar(quoted_for_script(text)); }

// Adding zero turns -0 into 0.
void JsonWriter::value(double number) {
  scalar(std::isfinite(number) ? fmt::format("{}", number + 0.0) : "null");
}

void JsonWriter::value(float number) {
  scalar(std::isfinite(number) ? fmt::format("{}", number + 0.0F) : "null");
}

}  // namespace partita::formats
