#include <partita/audio.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>

namespace partita {

Audio::Audio(int rate, std::size_t channels, std::size_t length) : rate_(rate), samples_(channels) {
  for (auto& channel : samples_) channel.resize(length);
}

Audio::Audio(int rate, std::vector<std::vector<float>> channels)
    : rate_(rate), samples_(std::move(channels)) {
  for (const auto& channel : samples_) {
    if (channel.size() != length()) throw Error("the channels differ in length");
  }
}

Audio Audio::slice(std::int64_t first, std::size_t count) const {
  Audio part(rate_, channels(), count);
  part.add(*this, -first);
  return part;
}

void Audio::add(const Audio& other, std::int64_t first, float gain) {
  if (other.channels() != channels()) throw Error("the sounds differ in their number of channels");
  const auto begin = std::max<std::int64_t>(first, 0);
  const auto end = std::min(first + static_cast<std::int64_t>(other.length()),
                            static_cast<std::int64_t>(length()));
  for (std::size_t c = 0; c < channels(); ++c) {
    float* to = samples_[c].data();
    const float* from = other.samples_[c].data();
    for (auto n = begin; n < end; ++n) to[n] += gain * from[n - first];
  }
}

void require_finite(const Audio& audio) {
  std::size_t first = audio.length();
  std::size_t channel = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto head = audio[c].first(first);
    const auto bad =
        std::find_if(head.begin(), head.end(), [](float x) { return !std::isfinite(x); });
    if (bad == head.end()) continue;
    first = bad - head.begin();
    channel = c;
  }
  if (first == audio.length()) return;
  throw Error(fmt::format("sample {} of channel {} (at {:.3f} s) is {}", first, channel + 1,
                          static_cast<double>(first) / audio.rate(),
                          std::isnan(audio[channel][first]) ? "NaN" : "infinite"));
}

}  // namespace partita
