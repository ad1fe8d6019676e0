#include <partita/audio_file.hpp>

#include <algorithm>

#include "formats/io/descriptor.hpp"

namespace partita {
namespace {

/// The channels take turns in pages of this many samples, so nothing has to be interleaved.
constexpr std::size_t kPageSamples = 16384;

/// Calls `move(offset in the file, samples before, count)` for each page that a run touches.
template <class Move>
void for_each_page(std::size_t channels, std::size_t channel, std::size_t first, std::size_t count,
                   Move move) {
  for (std::size_t done = 0; done < count;) {
    const std::size_t page = (first + done) / kPageSamples;
    const std::size_t within = (first + done) % kPageSamples;
    const std::size_t run = std::min(count - done, kPageSamples - within);
    move(((page * channels + channel) * kPageSamples + within) * sizeof(float), done, run);
    done += run;
  }
}

}  // namespace

AudioSpool::AudioSpool(int rate, std::size_t channels)
    : rate_(rate),
      channels_(channels),
      file_(std::make_shared<formats::Descriptor>(formats::Descriptor::scratch())) {}

void AudioSpool::write(const Audio& block) {
  if (block.channels() != channels_) throw Error("a block has the wrong number of channels");
  naming("its temporary copy", [&] {
    for (std::size_t c = 0; c < channels_; ++c) {
      for_each_page(channels_, c, length_, block.length(),
                    [&](std::uint64_t offset, std::size_t done, std::size_t run) {
                      file_->write_at(offset, &block[c][done], run * sizeof(float));
                    });
    }
  });
  length_ += block.length();
}

AudioSource AudioSpool::source() const {
  return {rate_, channels_, length_,
          [rate = rate_, channels = channels_, file = file_](std::size_t first, std::size_t count) {
            Audio part(rate, channels, count);
            for (std::size_t c = 0; c < channels; ++c) {
              for_each_page(channels, c, first, count,
                            [&](std::uint64_t offset, std::size_t done, std::size_t run) {
                              file->read_at(offset, &part[c][done], run * sizeof(float));
                            });
            }
            return part;
          }};
}

}  // namespace partita
