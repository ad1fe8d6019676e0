#include <partita/source.hpp>

#include <algorithm>

#include <partita/error.hpp>

namespace partita {

Audio AudioSource::slice(std::int64_t first, std::size_t count) const {
  const auto end = static_cast<std::int64_t>(length);
  const std::int64_t from = std::clamp<std::int64_t>(first, 0, end);
  const std::int64_t to = std::clamp(first + static_cast<std::int64_t>(count), from, end);
  if (to == from) return {rate, channels, count};
  const auto within = static_cast<std::size_t>(to - from);
  Audio part = read(static_cast<std::size_t>(from), within);
  if (part.length() != within || part.channels() != channels || part.rate() != rate) {
    throw Error("the audio source returned a block of the wrong shape");
  }
  if (within == count) return part;
  return part.slice(first - from, count);
}

AudioSource source_of(const Audio& audio) {
  return {audio.rate(), audio.channels(), audio.length(),
          [&audio](std::size_t first, std::size_t count) {
            return audio.slice(static_cast<std::int64_t>(first), count);
          }};
}

}  // namespace partita
