// Fills the viewer's slots with a title and with the data of each side.
#include "formats/picture/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <cmath>

#include <partita/limits.hpp>

#include "libmodel/diff/music.hpp"
#include "libmodel/edit/filtering.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita::formats::picture {
namespace {

struct ViewerFile {
  std::string_view name, text;
};

constexpr ViewerFile kViewerFiles[] = {
#include "viewer.inc"
};

std::string_view viewer_file(std::string_view name) {
  return std::ranges::find(kViewerFiles, name, &ViewerFile::name)->text;
}

/// An import map in which each module's address is its own text, so that the page is one file.
void write_modules(BufferedOutput& out) {
  JsonWriter json(out);
  json.object([&] {
    json.key("imports").object([&] {
      for (const auto& [name, text] : kViewerFiles) {
        if (!name.ends_with(".js")) continue;
        json.member(fmt::format("viewer/{}", name),
                    "data:text/javascript;base64," + base64(std::as_bytes(std::span(text))));
      }
    });
  });
}

/// A browser holds the samples of the noise and the residual in memory.
constexpr double kLongestSeconds = 600;

std::string file_of(const PictureOptions& options, std::size_t index) {
  const bool named = index < options.model_files.size() && !options.model_files[index].empty();
  return named ? options.model_files[index] : "MODEL";
}

void find_notes_in_b(Side& side, std::span<const Note> b) {
  std::vector<Note> moved = side.notes;
  for (Note& note : moved) {
    note.start = note.start * side.to_b.ratio + side.to_b.delay;
    note.end = note.end * side.to_b.ratio + side.to_b.delay;
    note.hz *= std::exp2(side.to_b.semitones / 12);
  }
  side.in_b.assign(moved.size(), kNone);
  for (const diff::Match& pair : diff::match_notes(moved, b).pairs)
    side.in_b[pair.a] = static_cast<std::int32_t>(pair.b);
}

/// The page plays the parts and the residual apart, so the residual must not include them.
void write_settled(JsonWriter& json, const Side& side, const PictureOptions& options) {
  if (!synthesis::includes_layers(side.model)) return write_side(json, side, options);
  Model settled = side.model;
  synthesis::settle_residual(settled);
  write_side(
      json,
      {side.name, settled, side.file, side.notes, side.in_b, side.to_b, side.difference, side.is_b},
      options);
}

/// `remedy` tells how to shorten a sound that is too long.
void write_sides(OutputFile& file, std::span<const Side> sides, const PictureOptions& options,
                 std::string_view remedy) {
  Scene scene;
  for (const Side& side : sides) {
    scene = empty_scene(side.model, side.model.seconds(), options);
    if (scene.view.end - scene.view.start > kLongestSeconds)
      throw UsageError(
          fmt::format("a page holds up to {} s of sound; {}", kLongestSeconds, remedy));
  }
  BufferedOutput out(file);
  const auto write_data = [&] {
    JsonWriter json(out);
    json.object([&] {
      json.member("subtitle", scene.subtitle).member("range", options.range_db);
      json.key("edit").object([&] {
        json.member("cutSeconds", edit::kCutSeconds)
            .member("edgeHz", edit::kEdgeHz)
            .member("mostSemitones", limits::kMaxSemitones);
      });
      json.key("sides").list(sides, [&](const Side& side) {
        json.object([&] { write_settled(json, side, options); });
      });
    });
  };
  std::string_view rest = viewer_file("page.html");
  for (auto open = rest.find("{{"); open != std::string_view::npos; open = rest.find("{{")) {
    const std::size_t close = rest.find("}}", open);
    const std::string_view slot = rest.substr(open + 2, close - open - 2);
    out << rest.substr(0, open);
    if (slot == "title") out << escaped(scene.title);
    if (slot == "style") out << viewer_file("page.css");
    if (slot == "modules") write_modules(out);
    if (slot == "data") write_data();
    rest.remove_prefix(close + 2);
  }
  out << rest;
  out.commit();
}

}  // namespace

std::string base64(std::span<const std::byte> bytes) {
  using namespace boost::archive::iterators;
  using Digits = base64_from_binary<transform_width<const char*, 6, 8>>;
  const auto* first = reinterpret_cast<const char*>(bytes.data());
  return {Digits(first), Digits(first + bytes.size())};
}

void write_page(OutputFile& file, const Model& model, const PictureOptions& options) {
  const std::array sides{Side{"", model, file_of(options, 0), find_notes(model)}};
  write_sides(file, sides, options, "choose a part with --time");
}

void write_page(OutputFile& file, const Model& a, const Model& b,
                const diff::Difference& difference, const PictureOptions& options) {
  // After a global change the parts were compared with A as aligned, but A itself is worth hearing.
  const bool moved = difference.global.any();
  std::vector<Side> sides{{"A",
                           a,
                           file_of(options, 0),
                           find_notes(a),
                           {},
                           difference.global,
                           moved ? nullptr : &difference},
                          {"B", b, file_of(options, 1), find_notes(b), {}, {}, &difference, true}};
  std::optional<Model> aligned;
  if (moved) {
    aligned = diff::aligned(a, b, difference.global);
    sides.push_back({"A aligned", *aligned, "", find_notes(*aligned), {}, {}, &difference});
  }
  for (Side& side : sides) find_notes_in_b(side, sides[1].notes);
  write_sides(file, sides, options, "shorten both models with 'partita edit --crop'");
}

}  // namespace partita::formats::picture
