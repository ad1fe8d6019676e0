// One HTML file that holds a model, or two that differ. The script in viewer/ draws and plays it.
#pragma once

#include <bit>
#include <span>

#include "formats/json/json_writer.hpp"
#include "formats/picture/scene.hpp"

namespace partita::formats::picture {

void write_page(OutputFile& file, const Model& model, const PictureOptions& options);

void write_page(OutputFile& file, const Model& a, const Model& b,
                const diff::Difference& difference, const PictureOptions& options);

/// One model of a page. A page of a difference has several, and shows one at a time.
struct Side {
  std::string_view name;
  const Model& model;
  std::string file{};         ///< for the commands; empty if no file holds this model
  std::vector<Note> notes{};  ///< as `edit` finds them in that file
  /// For each note, the index of the same note in B, or `kNone`. Empty on the page of one model.
  std::vector<std::int32_t> in_b{};
  diff::GlobalChange to_b{};                     ///< from this side's times to those of B
  const diff::Difference* difference = nullptr;  ///< null to colour by note instead
  bool is_b = false;
};

/// The members of a side's object.
void write_side(JsonWriter& json, const Side& side, const PictureOptions& options);

/// Without padding, which a browser does not need.
[[nodiscard]] std::string base64(std::span<const std::byte> bytes);

/// A member that the viewer reads as a typed array.
template <class T>
void write_column(JsonWriter& json, std::string_view name, const std::vector<T>& values) {
  static_assert(std::endian::native == std::endian::little, "as typed arrays are in a browser");
  const std::string kind = std::floating_point<T> ? "Float" : std::is_signed_v<T> ? "Int" : "Uint";
  json.key(name).object([&] {
    json.member("array", kind + std::to_string(8 * sizeof(T)) + "Array")
        .member("base64", base64(std::as_bytes(std::span(values))));
  });
}

}  // namespace partita::formats::picture
