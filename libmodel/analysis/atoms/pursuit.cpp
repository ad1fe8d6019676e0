#include "libmodel/analysis/atoms/pursuit.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <limits>

#include "libmodel/analysis/atoms/tiles.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::atoms {
namespace {

using Scores = std::array<float, kTileBins>;

// A score's bucket is its exponent and three bits of its mantissa: steps of 0.3 to 0.5 dB.
constexpr int kBucketShift = 20;
constexpr float kLargestScore = 1e37F;     // leaves a bucket's top finite
constexpr std::size_t kNeighbourRuns = 8;  // on each side: the bins that prominence is set against

std::size_t bucket_of(float score) {
  return std::bit_cast<std::uint32_t>(score < kLargestScore ? score : kLargestScore) >>
         kBucketShift;
}

float top_of(std::size_t bucket) {
  return std::bit_cast<float>(static_cast<std::uint32_t>((bucket + 1) << kBucketShift));
}

}  // namespace

Pursuit::Pursuit(Audio& residual, std::int64_t first, std::vector<DictionaryScale> scales)
    : residual_(residual),
      first_(first),
      tile_size_(tile_floats(residual.channels())),
      buckets_(bucket_of(kLargestScore) + 1),
      amplitudes_(residual.channels()),
      halves_(residual.channels()) {
  for (const DictionaryScale& scale : scales) {
    Plane plane{scale, dsp::Framer(dsp::hann(scale.length), scale.length), {}, {}};
    for (std::size_t n = 0; n < scale.length; ++n) {
      plane.circle.push_back(std::polar(1.0F, static_cast<float>(dsp::kTau * n / scale.length)));
    }
    for (const DictionaryScale& other : scales)
      plane.kernels.push_back(&GramKernel::between(scale, other));
    plane.runs = (scale.bins + kTileBins - 1) / kTileBins;
    planes_.push_back(std::move(plane));
  }
  risen_.resize(2 * scales.back().length / scales.front().hop + 2);
  turns_.resize(risen_.size());
}

void Pursuit::start(std::int64_t from, std::int64_t to, const FrameWeights& weights, float least) {
  std::size_t count = 0;
  for (Plane& plane : planes_) {
    const auto hop = static_cast<std::int64_t>(plane.scale.hop);
    plane.first_centre = -dsp::floor_div(-from, hop) * hop;
    plane.frames = std::max<std::int64_t>(0, dsp::floor_div(to - 1 - plane.first_centre, hop) + 1);
    plane.first_tile = count;
    count += plane.frames * plane.runs;
  }
  if (tiles_.size() < count * tile_size_) {
    tiles_ = {};
    tiles_.resize((count + count / 8) * tile_size_);  // the next search may be a little larger
  }
  bounds_.resize(count);
  for (auto& bucket : buckets_) bucket.clear();
  top_ = bottom_ = bucket_of(std::max(least, std::numeric_limits<float>::min()));
  for (std::size_t scale = 0; scale < planes_.size(); ++scale) fill(scale, weights);
}

void Pursuit::fill(std::size_t scale, const FrameWeights& weights) {
  Plane& plane = planes_[scale];
  const std::size_t channels = residual_.channels();
  const std::size_t width = plane.runs * kTileBins;
  const auto unit = static_cast<float>(2 / plane.scale.energy());
  std::vector<float> rows((1 + 2 * channels) * width);
  for (std::size_t frame = 0; frame < plane.frames; ++frame) {
    const std::int64_t centre = plane.first_centre + frame * plane.scale.hop;
    weights(scale, centre, std::span(rows).first(plane.scale.bins));
    for (std::size_t k = 0; k < width; ++k) rows[k] *= unit;
    rows[0] /= 2;
    for (std::size_t c = 0; c < channels; ++c) {
      const dsp::Complex* spectrum =
          plane.framer.spectrum_around(residual_[c], centre - first_).data();
      float* real = &rows[(1 + 2 * c) * width];
      float* imaginary = real + width;
      for (std::size_t k = 0; k < width; k += 2) {  // odd bins change sign about the centre
        real[k] = spectrum[k].real();
        real[k + 1] = -spectrum[k + 1].real();
        imaginary[k] = spectrum[k].imag();
        imaginary[k + 1] = -spectrum[k + 1].imag();
      }
    }
    for (std::size_t run = 0; run < plane.runs; ++run) {
      const std::size_t tile = plane.first_tile + run * plane.frames + frame;
      for (std::size_t part = 0; part <= 2 * channels; ++part) {
        std::memcpy(tile_at(tile) + part * kTileBins, &rows[part * width + run * kTileBins],
                    sizeof(Scores));
      }
      rescore(tile);
    }
  }
}

void Pursuit::enqueue(std::size_t tile, float score) {
  const std::size_t bucket = std::max(bucket_of(score), bottom_);
  bounds_[tile] = top_of(bucket);
  if (bucket == bottom_) return;
  buckets_[bucket].push_back(static_cast<std::uint32_t>(tile));
  top_ = std::max(top_, bucket);
}

void Pursuit::rescore(std::size_t tile) {
  Scores scores;
  enqueue(tile, score_tile(tile_at(tile), residual_.channels(), scores.data()));
}

void Pursuit::project(std::size_t tile, std::size_t lane) {
  std::size_t scale = planes_.size() - 1;
  while (planes_[scale].first_tile > tile) --scale;
  const Plane& plane = planes_[scale];
  const std::size_t place = tile - plane.first_tile;
  const GridAtom atom{
      plane.first_centre + static_cast<std::int64_t>(place % plane.frames * plane.scale.hop),
      plane.scale.length, place / plane.frames * kTileBins + lane};
  wave_.place(atom.shape(), first_, residual_.length());
  float* bin = tile_at(tile) + lane;
  double energy = 0;
  for (std::size_t c = 0; c < residual_.channels(); ++c) {
    const dsp::Complex product = wave_.correlate(residual_[c]);
    bin[(1 + 2 * c) * kTileBins] = product.real();
    bin[(2 + 2 * c) * kTileBins] = product.imag();
    amplitudes_[c] = atom.shape().projection(product);
    energy += (product * std::conj(amplitudes_[c])).real();
  }
  proposed_ = {atom, scale, energy, 0};
  proposed_tile_ = tile;
}

std::optional<Candidate> Pursuit::next() {
  while (top_ > bottom_) {
    auto& bucket = buckets_[top_];
    if (bucket.empty()) {
      --top_;
      continue;
    }
    const std::size_t tile = bucket.back();
    bucket.pop_back();
    if (!bucket.empty()) __builtin_prefetch(tile_at(bucket.back()));
    if (bounds_[tile] != top_of(top_)) continue;
    Scores scores;
    float best = score_tile(tile_at(tile), residual_.channels(), scores.data());
    if (bucket_of(best) >= top_ && best < kLargestScore) {
      const std::size_t lane = std::ranges::max_element(scores) - scores.begin();
      project(tile, lane);
      best = score_tile(tile_at(tile), residual_.channels(), scores.data());
      if (bucket_of(scores[lane]) >= top_) {
        proposed_.score = scores[lane];
        return proposed_;
      }
    }
    enqueue(tile, best < kLargestScore ? best : 0);
  }
  return std::nullopt;
}

void Pursuit::defer(float factor) {
  tile_at(proposed_tile_)[proposed_.atom.bin % kTileBins] *= factor;
  rescore(proposed_tile_);
}

double Pursuit::prominence() const {
  const Plane& plane = planes_[proposed_.scale];
  const std::size_t own = proposed_.atom.bin / kTileBins;
  const std::size_t first = own - std::min(own, kNeighbourRuns);
  const std::size_t last = std::min(plane.runs, own + kNeighbourRuns + 1);
  double sum = 0;
  for (std::size_t run = first; run < last; ++run) {
    const auto parts = std::span(tiles_).subspan(
        (proposed_tile_ + (run - own) * plane.frames) * tile_size_ + kTileBins,
        tile_size_ - kTileBins);
    sum += dsp::dot(parts, parts);
  }
  return proposed_.energy * plane.scale.energy() / 2 * (last - first) * kTileBins / sum;
}

std::span<const dsp::Complex> Pursuit::take() {
  for (std::size_t c = 0; c < residual_.channels(); ++c) {
    wave_.add_to(residual_[c], -amplitudes_[c]);
    halves_[c] = amplitudes_[c] / 2.0F;
  }
  const auto bin = static_cast<std::int64_t>(proposed_.atom.bin);
  const auto length = static_cast<std::int64_t>(proposed_.atom.length);
  for (std::size_t scale = 0; scale < planes_.size(); ++scale) update(scale, bin, halves_);
  // A real atom has a mirror image, which matters near 0 Hz or near the Nyquist frequency.
  for (dsp::Complex& half : halves_) half = std::conj(half);
  for (std::size_t scale = 0; scale < planes_.size(); ++scale) {
    update(scale, 4 * bin < length ? -bin : length - bin, halves_);
  }
  rescore(proposed_tile_);
  return amplitudes_;
}

void Pursuit::update(std::size_t scale, std::int64_t bin,
                     std::span<const dsp::Complex> amplitudes) {
  const Plane& own = planes_[proposed_.scale];
  const Plane& plane = planes_[scale];
  const GramKernel& kernel = *own.kernels[scale];
  const auto phases = static_cast<std::int64_t>(kernel.phases);
  const auto reach = static_cast<std::int64_t>(kernel.reach);
  const std::int64_t place = bin * static_cast<std::int64_t>(std::max<std::size_t>(
                                       plane.scale.length / own.scale.length, 1));
  const std::int64_t nearest = dsp::floor_div(place, phases);
  const std::int64_t low = std::max<std::int64_t>(nearest - reach, 0);
  const std::int64_t high = std::min<std::int64_t>(nearest + reach, plane.scale.bins - 1);
  if (low > high) return;

  const auto hop = static_cast<std::int64_t>(plane.scale.hop);
  const std::int64_t centre = proposed_.atom.centre - plane.first_centre;
  const std::int64_t first = std::max<std::int64_t>(0, -dsp::floor_div(kernel.span - centre, hop));
  const std::int64_t last =
      std::min<std::int64_t>(plane.frames, dsp::floor_div(centre + kernel.span, hop) + 1);
  if (first >= last) return;
  for (std::int64_t frame = first; frame < last; ++frame) {
    turns_[frame - first] = own.circle[(bin * (frame * hop - centre)) & (own.scale.length - 1)];
  }
  const std::size_t row = kernel.row(place - nearest * phases, first * hop - centre);
  TileRun run{.frames = static_cast<std::size_t>(last - first),
              .channels = amplitudes.size(),
              .kernel_stride = kernel.stride * (hop / kernel.step),
              .turns = turns_.data(),
              .amplitudes = amplitudes.data()};
  for (std::size_t index = low / kTileBins; index <= high / kTileBins; ++index) {
    const std::size_t tile = plane.first_tile + index * plane.frames + first;
    const std::size_t column = row + index * kTileBins - (nearest - reach);
    run.tiles = tile_at(tile);
    run.bounds = &bounds_[tile];
    run.kernel_real = &kernel.real[column];
    run.kernel_imaginary = &kernel.imaginary[column];
    const std::size_t count = subtract_from_tiles(run, risen_.data());
    for (std::size_t n = 0; n < count; ++n) rescore(tile + risen_[n]);
  }
}

}  // namespace partita::atoms
