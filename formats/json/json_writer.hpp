// Writes JSON as it goes, so that a large model needs no second copy in memory.
#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/io/buffered_output.hpp"

namespace partita::formats {

/// Objects get a line for each member, and lists of numbers one line. A number that is not finite
/// is null. The text is safe inside an HTML script element.
class JsonWriter {
 public:
  explicit JsonWriter(BufferedOutput& out) : out_(out) {}

  /// `fill` writes the members, each with `member` or with `key` and a value.
  template <class Fill>
  void object(Fill fill) {
    open('{');
    fill();
    close('}');
  }
  /// `fill` writes the values.
  template <class Fill>
  void list(Fill fill) {
    open('[');
    fill();
    close(']');
  }
  /// Calls `write` with each item, to write its value.
  template <class Items, class Write>
  void list(const Items& items, Write write) {
    list([&] {
      for (const auto& item : items) write(item);
    });
  }
  JsonWriter& key(std::string_view name);
  template <class T>
  JsonWriter& member(std::string_view name, const T& item) {
    key(name).value(item);
    return *this;
  }

  /// A value that is JSON already.
  void raw(std::string_view json) { scalar(json); }
  void value(std::string_view text);
  void value(double number);
  void value(float number);
  template <std::integral T>
  void value(T number) {
    scalar(std::same_as<T, bool> ? (number ? "true" : "false") : std::to_string(number));
  }
  template <class T>
  void value(const std::optional<T>& item) {
    item ? value(*item) : scalar("null");
  }
  template <class T>
  void value(const std::vector<T>& items) {
    list(items, [this](const T& item) { value(item); });
  }
  /// An object with a member for each entry.
  template <class Map>
  requires requires { typename Map::mapped_type; }
  void value(const Map& map) {
    object([&] {
      for (const auto& [name, item] : map) member(name, item);
    });
  }

 private:
  struct Level {
    bool empty = true, has_lines = false;
  };

  void scalar(std::string_view text);
  void open(char bracket);
  void close(char bracket);
  void separate(bool new_line);

  BufferedOutput& out_;
  std::vector<Level> levels_;
  bool after_key_ = false;
};

}  // namespace partita::formats
