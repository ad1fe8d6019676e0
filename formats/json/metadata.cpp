#include "formats/json/metadata.hpp"

#include <nlohmann/json.hpp>

#include <partita/error.hpp>

#include "formats/io/legacy_text.hpp"

namespace partita::formats {

using nlohmann::json;

std::string metadata_json(const Metadata& metadata) {
  json object = json::object();
  for (const auto& [name, value] : metadata.tags) object["tags"][as_utf8(name)] = as_utf8(value);
  if (metadata.channel_mask != 0) object["channel_mask"] = metadata.channel_mask;
  if (metadata.root_note) object["root_note"] = *metadata.root_note;
  if (metadata.origin) object["origin"] = *metadata.origin;
  for (const Cue& cue : metadata.cues) {
    object["cue_time"].push_back(cue.time);
    object["cue_duration"].push_back(cue.duration);
    object["cue_labels"].push_back(as_utf8(cue.label));
  }
  for (const Loop& loop : metadata.loops) {
    object["loop_start"].push_back(loop.start);
    object["loop_end"].push_back(loop.end);
    object["loop_direction"].push_back(loop.direction);
    object["loop_count"].push_back(loop.count);
  }
  return object.dump(-1, ' ', false, json::error_handler_t::replace);
}

Metadata parse_metadata(std::string_view text) {
  try {
    const json object = json::parse(text);
    const auto whole = [](const json& value) {
      if (!value.is_number_unsigned()) throw Error("its metadata is damaged");
      return value.get<std::uint32_t>();
    };
    const auto rows = [&](const char* name) {
      return object.contains(name) ? object[name].size() : 0;
    };
    Metadata metadata;
    if (object.contains("tags")) object["tags"].get_to(metadata.tags);
    if (object.contains("channel_mask")) metadata.channel_mask = whole(object["channel_mask"]);
    if (object.contains("root_note")) metadata.root_note = object["root_note"].get<double>();
    if (object.contains("origin")) metadata.origin = object["origin"].get<double>();
    for (std::size_t n = 0; n < rows("cue_time"); ++n) {
      Cue cue{object["cue_time"].at(n), object.at("cue_duration").at(n)};
      object.at("cue_labels").at(n).get_to(cue.label);
      metadata.cues.push_back(std::move(cue));
    }
    for (std::size_t n = 0; n < rows("loop_start"); ++n) {
      metadata.loops.push_back(
          {object["loop_start"].at(n), object.at("loop_end").at(n),
           static_cast<Loop::Direction>(whole(object.at("loop_direction").at(n))),
           whole(object.at("loop_count").at(n))});
    }
    return metadata;
  } catch (const json::exception&) {
    throw Error("its metadata is damaged");
  }
}

}  // namespace partita::formats
