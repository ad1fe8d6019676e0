// What the decoding libraries do not check: whether a file holds what its container promises.
#pragma once

#include <optional>

#include <partita/io.hpp>

#include "formats/audio/byte_view.hpp"

namespace partita::formats {

struct Container {
  /// Without a leading ID3 tag, and with the true length in the header of a streamed file.
  ByteView bytes;
  /// Whether libsndfile would read it wrongly, and not say so.
  bool needs_ffmpeg = false;
  /// Whether its size has been checked, so that a refusal by libsndfile is no sign of lost sound.
  bool is_whole = false;
  /// The samples that a FLAC header states. `bytes` hides them, or a decoder would stop there.
  std::optional<std::uint64_t> stated_length{};
  /// The rest of a chain of Ogg Vorbis streams, of which `bytes` is the first.
  std::optional<ByteView> next_link{};
};

/// Throws `Error` for a WAV, RF64, Wave64, AIFF, CAF, AU or Ogg file that is cut off, and warns of
/// one that may be. Names the chunks that nothing reads.
[[nodiscard]] Container inspect_container(const InputFile& file,
                                          const std::optional<ByteView>& link = {});

}  // namespace partita::formats
