#include "libmodel/transform/formants.hpp"

#include <algorithm>

#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/layer_rules.hpp"
#include "libmodel/vocoder/pitch/envelope.hpp"

namespace partita::transform {
namespace {

constexpr std::size_t kPlaces = 512;  // on a square-root scale, to resolve low harmonics
constexpr std::size_t kFramesAtOnce = 64;

// Noise is measured by the median of strips, which a tone does not move.
constexpr double kStripWidthHz = 500;
constexpr double kLowestFillHz = 2000;  // below it, a gap is a valley between formants
constexpr float kLackingShare = 0.25;  // of what is wanted: less than this is a gap, and not chance

/// The mean power of the noise in each strip of `width` bins.
std::vector<float> noise_floors(std::span<const float> power, std::size_t width) {
  std::vector<float> floors;
  for (std::size_t first = 0; first + 1 < power.size(); first += width) {
    std::vector strip(power.begin() + first, power.begin() + std::min(first + width, power.size()));
    const auto median = strip.begin() + std::ssize(strip) / 2;
    std::ranges::nth_element(strip, median);
    floors.push_back(*median / std::numbers::ln2_v<float>);
  }
  return floors;
}

}  // namespace

Formants::Formants(const ModelSource& model, const Warp& warp)
    : model_(model),
      warp_(warp),
      rate_(model.head.rate),
      window_(dsp::hann(dsp::fast_fft_size(std::lround(vocoder::kEnvelopeSeconds * rate_)))),
      hop_(window_.size() / 4),
      batches_(model.head.length / hop_ / kFramesAtOnce + 1) {}

double Formants::frame_at(double time) const {
  return std::clamp(time * rate_ / hop_, 0.0, batches_.size() * kFramesAtOnce - 1e-3);
}

void Formants::measure(double start, double end) {
  constexpr std::size_t kBatchesAtOnce = 32;
  std::size_t first = static_cast<std::size_t>(frame_at(start)) / kFramesAtOnce;
  const std::size_t last = static_cast<std::size_t>(frame_at(end)) / kFramesAtOnce + 1;
  while (first < last && batches_[first].measured) ++first;
  for (; first < last; first += kBatchesAtOnce)
    measure_batches(first, std::min(kBatchesAtOnce, last - first));
}

void Formants::forget_before(double time) {
  for (; forgotten_ < static_cast<std::size_t>(frame_at(time)) / kFramesAtOnce; ++forgotten_)
    batches_[forgotten_] = {};
}

void Formants::measure_batches(std::size_t first, std::size_t count) {
  const std::size_t step = kFramesAtOnce * hop_;
  const std::int64_t origin = static_cast<std::int64_t>(first * step) - std::ssize(window_) / 2;
  const std::size_t length = count * step + window_.size();
  // A warped residual would cost a vocoder pass, and the noise layer has the same envelope.
  const bool with_residual = model_.head.residual && model_.head.residual->warp.is_identity();
  const Audio residual = with_residual ? model_.residual.slice(origin, length) : Audio();
  const ModelSpan span = (with_residual ? synthesis::span_beside_residual : synthesis::span_under)(
      model_, origin, length);
  const auto render = synthesis::renderer_of(span, {.noise = !with_residual});
  dsp::parallel_for(count, [&](std::size_t n) {
    const auto offset = static_cast<std::int64_t>(n * step);
    Audio sound(rate_, model_.head.channels, step + window_.size());
    render(sound, origin + offset);
    if (with_residual) sound.add(residual, -offset);
    batches_[first + n] = {{}, {}, true};
    if (dsp::energy_of(sound) > 0) fill(sound, first + n);
  });
}

/// `sound` begins with the window of the batch's first frame. The next batch's is measured too.
void Formants::fill(const Audio& sound, std::size_t index) {
  dsp::Framer framer(2 * window_.size());
  vocoder::EnvelopeShifter shifter(framer.size(), window_.size(), rate_);
  std::vector<float> gains(framer.bins());
  const double last_bin = gains.size() - 1.0;
  const auto strip = static_cast<std::size_t>(std::ceil(kStripWidthHz * framer.size() / rate_));
  const float to_density = 1 / (dsp::dot(window_, window_) * sound.channels());
  Batch& batch = batches_[index];
  for (std::size_t frame = 0; frame <= kFramesAtOnce; ++frame) {
    const auto power = framer.power(sound, frame * hop_, window_);
    const double time = static_cast<double>((index * kFramesAtOnce + frame) * hop_) / rate_;
    const double pitch = warp_.pitch.at(time);
    const double formant = warp_.formant.at(time);
    shifter.gains(power, static_cast<float>(formant / pitch), gains);
    const std::vector<float> floors =
        pitch < formant ? noise_floors(power, strip) : std::vector<float>();
    const auto floor_at = [&](double bin) {
      return bin < last_bin && !floors.empty() ? floors[static_cast<std::size_t>(bin) / strip] : 0;
    };
    if (!floors.empty()) batch.missing.resize((kFramesAtOnce + 1) * kPlaces);
    for (std::size_t place = 0; place < kPlaces; ++place) {
      const double bin = last_bin * dsp::square(static_cast<double>(place) / (kPlaces - 1));
      batch.gains.push_back(gains[std::lround(bin)]);
      if (floors.empty() || bin * rate_ < kLowestFillHz * framer.size()) continue;
      const double wanted = floor_at(bin / formant) / formant;
      const double from = std::min(bin / pitch, last_bin);
      const double brought = floor_at(from) * dsp::square(gains[std::lround(from)]) / pitch;
      if (brought < kLackingShare * wanted)
        batch.missing[frame * kPlaces + place] = (wanted - brought) * to_density;
    }
  }
}

double Formants::read(std::vector<float> Batch::*column, double time, double hz,
                      double otherwise) const {
  const double frame = frame_at(time);
  const auto before = static_cast<std::size_t>(frame);
  const std::vector<float>& values = batches_[before / kFramesAtOnce].*column;
  if (values.empty()) return otherwise;
  const std::size_t place = std::lrint(std::min(std::sqrt(2 * hz / rate_), 1.0) * (kPlaces - 1));
  const float* value = &values[before % kFramesAtOnce * kPlaces + place];
  return std::lerp<double>(value[0], value[kPlaces], frame - static_cast<double>(before));
}

double Formants::gain(double time, double hz) const { return read(&Batch::gains, time, hz, 1); }

double Formants::missing(double time, double hz) const {
  return read(&Batch::missing, time, hz, 0);
}

double WarpContext::formant_gain(double time, double hz) const {
  return formants != nullptr ? formants->gain(time, hz) : 1;
}

}  // namespace partita::transform
