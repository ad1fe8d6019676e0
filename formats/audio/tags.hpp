// Tags. libsndfile knows nine, which TagLib lacks for some types; TagLib knows all the others.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <partita/audio_file.hpp>

#include "formats/audio/sound_file.hpp"

namespace partita::formats {

using Tags = std::map<std::string, std::string>;

/// Whether the lines of this tag are one text, and not several values.
[[nodiscard]] bool is_prose(std::string_view name);
/// Whether this tag would be false of any other file.
[[nodiscard]] bool is_about_the_file(std::string_view name);

void read_strings(const SoundFile& file, Tags& tags);
void read_tags(const InputFile& file, int sndfile_format, Tags& tags);

/// Drops the tags that describe the file and not its sound, and turns those that state a loop or
/// the speakers into that.
void interpret_tags(AudioInfo& info);

/// Call it before the first samples. Returns the tags that are still to be written.
[[nodiscard]] Tags write_strings(const SoundFile& file, int sndfile_format, const Tags& tags);
[[nodiscard]] bool holds_any_tag(int sndfile_format);
/// Why `write_tags` refuses one, in words that "the tag X" may follow.
[[nodiscard]] std::string_view tag_refusal();
/// Into a finished file of a type that `holds_any_tag`. Returns the names that it refuses.
[[nodiscard]] std::vector<std::string> write_tags(const Descriptor& file, int sndfile_format,
                                                  const Tags& tags);

}  // namespace partita::formats
