// Puts a sound's metadata into a file that is being written, as far as its type allows.
#pragma once

#include <partita/audio_file.hpp>

#include "formats/audio/speakers.hpp"
#include "formats/audio/tags.hpp"

namespace partita::formats {

class Description {
 public:
  /// Writes what belongs in the header, so call it before the first samples.
  Description(const SoundFile& sound, const SF_INFO& header, Metadata metadata);

  /// Puts a block into the file's order of channels.
  void arrange(std::span<float> interleaved);
  /// Call it once `sound` is closed. Adds the remaining tags, and remarks on what was lost.
  void finish(OutputFile& file) const;

 private:
  void describe_speakers(const SoundFile& sound, Metadata& metadata);
  void describe_loop(Metadata& metadata);

  SF_INFO header_;
  Speakers speakers_;
  Tags late_tags_;       ///< all of them, if libsndfile left any for `write_tags`
  Tags unwritten_tags_;  ///< those that it left
  std::vector<std::string> lost_;
  bool relabelled_ = false;
  /// Of the channel that a codec takes for low frequencies: its energy, and that of its slope.
  double low_energy_ = 0, low_slope_energy_ = 0;
};

}  // namespace partita::formats
