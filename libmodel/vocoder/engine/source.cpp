#include "libmodel/vocoder/engine/source.hpp"

#include <algorithm>

#include "libmodel/dsp/continuation.hpp"

namespace partita::vocoder {
namespace {

constexpr double kPredictedSeconds = 0.2;  // the longest window that a parameter allows
constexpr double kMarginSeconds = 0.45;    // three quarters of the window for the closest tones
constexpr double kPageSeconds = 1.5;

/// Enough for the chunks that two threads refine, unless the channels are many.
std::size_t pages_kept(const AudioSource& sound) {
  constexpr double kSamples = 1 << 22;
  const double each = (kPageSeconds + 2 * kMarginSeconds) * sound.rate * sound.channels;
  return std::clamp<std::size_t>(kSamples / each, 3, 16);
}

std::size_t edge_length(const AudioSource& sound) {
  return std::min<std::size_t>(to_samples(dsp::kEdgeSeconds, sound.rate), sound.length);
}

Audio predicted(const Audio& edge, dsp::Direction direction) {
  return dsp::continuation(edge, to_samples(kPredictedSeconds, edge.rate()) + 64, direction);
}

}  // namespace

Audio opening_of(const AudioSource& sound) { return sound.slice(0, edge_length(sound)); }

Audio ending_of(const AudioSource& sound) {
  return sound.slice(static_cast<Sample>(sound.length - edge_length(sound)), edge_length(sound));
}

Source::Source(AudioSource sound)
    : sound_(std::move(sound)),
      step_(to_samples(kPageSeconds, rate())),
      margin_(to_samples(kMarginSeconds, rate()) + 64),
      before_(predicted(opening_of(sound_), dsp::Direction::kBackward)),
      after_(predicted(ending_of(sound_), dsp::Direction::kForward)),
      pages_(pages_kept(sound_), [this](std::size_t index) { return make_page(index); }) {}

Source::Page Source::make_page(std::size_t index) const {
  const Sample first = static_cast<Sample>(index) * step_ - margin_;
  Page page{{sound_.slice(first, step_ + 2 * margin_), first}, {}};
  if (first >= 0 && page.continued.end() <= length()) return page;
  page.bare = page.continued.audio;
  page.continued.audio.add(before_, -static_cast<Sample>(before_.length()) - first);
  page.continued.audio.add(after_, length() - first);
  return page;
}

std::shared_ptr<const Source::Page> Source::page_at(Sample centre) const {
  return pages_[std::clamp<Sample>(centre, 0, length()) / step_];
}

Source::Piece Source::around(Sample centre) const {
  auto page = page_at(centre);
  return {page->continued.audio, page->continued.first, std::move(page)};
}

Source::Piece Source::bare_around(Sample centre) const {
  auto page = page_at(centre);
  return {page->bare.length() > 0 ? page->bare : page->continued.audio, page->continued.first,
          std::move(page)};
}

Timeline::Timeline(TimeMap map, const TimeMap& whole, const Source& source)
    : map_(std::move(map)),
      rate_(source.rate()),
      target_end_(std::llround(whole.to_target(source.sound().seconds()) * rate_)),
      source_end_(std::llround(map_.to_source(whole.to_target(source.sound().seconds())) * rate_)) {
}

Sample Timeline::source_at(Sample target) const {
  if (target <= 0) return target;
  if (target >= target_end_) return source_end_ + target - target_end_;
  return std::llround(map_.to_source(target / rate_) * rate_);
}

Sample Timeline::target_at(Sample source) const {
  if (source <= 0) return source;
  if (source >= source_end_) return target_end_ + source - source_end_;
  return std::llround(map_.to_target(source / rate_) * rate_);
}

double Timeline::ratio_near(Sample target, Sample reach) const {
  return 2.0 * reach / std::max<Sample>(source_at(target + reach) - source_at(target - reach), 1);
}

}  // namespace partita::vocoder
