#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include <partita/error.hpp>
#include <partita/features.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/features/lines.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/noise_spectrum.hpp"

namespace partita {
namespace features {
namespace {

using Lines = std::span<const SpectralLine>;
using Density = std::array<float, kFeaturePoints>;

constexpr int kUnvoicedSpacingHz = 200;  // smooths an envelope about as a voice's harmonics do

float level_of(double power) { return std::max<double>(dsp::power_to_db(2 * power), kSilenceDb); }

double power_of(Lines lines) {
  double sum = 0;
  for (const SpectralLine& line : lines) sum += line.power;
  return sum;
}

/// The least power of a voiced frame: 35 dB under the strongest partial. What is weaker is hum or
/// reverberation in a pause.
double voicing_floor(const ModelSource& model) {
  double strongest = 0;
  model.scan(RowKind::kPartial, [&](const Rows& rows) {
    const Knots& knots = rows.partials.knots;
    for (std::size_t k = 0; k < knots.size(); ++k)
      strongest = std::max(strongest, row_amplitude(knots.amplitude, k, rows.channels));
  });
  return dsp::square(strongest) / 2 * dsp::db_to_power(-35);
}

struct Pitch {
  std::int32_t voice = kNone;
  double hz = 0;

  /// A high harmonic often lacks its voice's number.
  [[nodiscard]] bool explains(const SpectralLine& line) const {
    if (voice == kNone) return false;
    const double multiple = std::max(std::round(line.hz / hz), 1.0);
    return line.voice == voice || std::abs(line.hz - multiple * hz) < hz / 10;
  }
};

Pitch loudest_voice(const Model& model, Lines partials, double time) {
  std::map<std::int32_t, double> powers;
  for (const SpectralLine& line : partials) {
    if (line.voice != kNone) powers[line.voice] += line.power;
  }
  const auto loudest =
      std::ranges::max_element(powers, {}, [](const auto& entry) { return entry.second; });
  if (loudest == powers.end()) return {};
  return {loudest->first, fundamental_at(model.voices[loudest->first], time)};
}

/// Reads the frames of one span of a model.
class FrameReader {
 public:
  FrameReader(const Model& model, double floor) : model_(model), floor_(floor) {}

  void append(Features& to, double time, Lines partials, Lines events) {
    const double power = power_of(partials) + power_of(events) + noise_power(time);
    const Pitch pitch = pitch_at(time, partials, power);
    const double spacing = pitch.voice == kNone ? kUnvoicedSpacingHz : pitch.hz;
    Density periodic{};
    Density aperiodic = noise_density(time);
    for (const SpectralLine& line : partials)
      add_density(pitch.explains(line) ? periodic : aperiodic, hz_, line, spacing);
    for (const SpectralLine& line : events) add_density(aperiodic, hz_, line, spacing);
    to.time.push_back(time);
    to.hz.push_back(pitch.hz);
    to.voiced.push_back(pitch.voice == kNone ? 0 : 1);
    to.level_db.push_back(level_of(power));
    for (std::size_t n = 0; n < kFeaturePoints; ++n) {
      const float density = 2 * hz_[n] > model_.rate ? 0 : periodic[n] + aperiodic[n];
      to.envelope_db.push_back(level_of(density));
      to.aperiodicity.push_back(density > 0 ? aperiodic[n] / density : 1);
    }
  }

 private:
  /// None, unless the loudest voice is loud enough and has 40 % of the frame's `power`. Chance
  /// harmonics in a fricative have less.
  [[nodiscard]] Pitch pitch_at(double time, Lines partials, double power) const {
    const Pitch pitch = loudest_voice(model_, partials, time);
    double periodic = 0;
    for (const SpectralLine& line : partials) periodic += pitch.explains(line) ? line.power : 0;
    return periodic > std::max(floor_, power * 0.4) ? pitch : Pitch{};
  }

  /// The amplitude is linear between frames, and level beyond them.
  [[nodiscard]] double noise_power(double time) const {
    const Noise& noise = model_.noise;
    if (noise.empty()) return 0;
    const std::size_t next = std::ranges::upper_bound(noise.time, time) - noise.time.begin();
    const std::size_t from = std::max<std::size_t>(next, 1) - 1;
    const std::size_t to = std::min(next, noise.size() - 1);
    const double share =
        from == to ? 0 : (time - noise.time[from]) / (noise.time[to] - noise.time[from]);
    return dsp::square(std::lerp(row_amplitude(noise.gain, from, model_.channels),
                                 row_amplitude(noise.gain, to, model_.channels), share));
  }

  [[nodiscard]] Density noise_density(double time) {
    const std::span<const float> channels = noise_.at(time);
    Density mean{};
    for (std::size_t n = 0; n < channels.size(); ++n)
      mean[n % kFeaturePoints] += channels[n] / model_.channels;
    return mean;
  }

  const Model& model_;
  double floor_;
  std::vector<double> hz_ = feature_frequencies();
  NoiseSpectrum noise_{model_, hz_};
};

Features read_frames(const ModelSource& source, const FrameGrid& grid, double floor) {
  const ModelSpan span =
      source.between(grid.time(0) - kEventSeconds, grid.time(grid.count - 1) + kEventSeconds,
                     ModelSource::Reach::kNearestKnots);
  const LineFrames partials = partial_lines(span.model, grid);
  const LineFrames events = event_lines(span.model, grid);
  FrameReader reader(span.model, floor);
  Features frames;
  for (std::size_t n = 0; n < grid.count; ++n)
    reader.append(frames, grid.time(n), partials[n], events[n]);
  return frames;
}

}  // namespace
}  // namespace features

std::vector<double> feature_frequencies() {
  constexpr int kMelStep = 60;
  std::vector<double> hz(kFeaturePoints);
  for (std::size_t n = 0; n < hz.size(); ++n)
    hz[n] = std::round(700 * (std::pow(10, (n + 1.0) * kMelStep / 2595) - 1));
  return hz;
}

void Features::append(const Features& later) {
  const auto extend = [&](auto column) {
    (this->*column).insert((this->*column).end(), (later.*column).begin(), (later.*column).end());
  };
  extend(&Features::time);
  extend(&Features::voiced);
  for (const auto column :
       {&Features::hz, &Features::level_db, &Features::envelope_db, &Features::aperiodicity})
    extend(column);
}

void check(const FeatureOptions& options) {
  if (!(options.hop >= 0.001 && options.hop <= 10))
    throw UsageError(fmt::format("the hop must be from 0.001 to 10 seconds, not {}", options.hop));
}

void features_into(const ModelSource& model, const std::function<void(const Features&)>& sink,
                   const FeatureOptions& options) {
  using namespace features;
  constexpr int kSpanSeconds = 2;
  constexpr std::size_t kSpansAtOnce = 8;
  check(options);
  if (model.head.length == 0) return;
  // Half a sample more, so that rounding cannot lose a frame that lies on the end.
  const auto count =
      static_cast<std::size_t>((model.head.length + 0.5) / model.head.rate / options.hop) + 1;
  const auto in_span = static_cast<std::size_t>(std::ceil(kSpanSeconds / options.hop));
  const double floor = voicing_floor(model);
  for (std::size_t done = 0; done < count;) {
    std::vector<FrameGrid> grids;
    for (; done < count && grids.size() < kSpansAtOnce; done += grids.back().count)
      grids.push_back({options.hop, done, std::min(in_span, count - done)});
    std::vector<Features> runs(grids.size());
    dsp::parallel_for(runs.size(),
                      [&](std::size_t n) { runs[n] = read_frames(model, grids[n], floor); });
    for (const Features& run : runs) sink(run);
    if (options.progress) options.progress(static_cast<double>(done) / count);
  }
}

Features features_of(const ModelSource& model, const FeatureOptions& options) {
  Features all;
  features_into(
      model, [&all](const Features& run) { all.append(run); }, options);
  return all;
}

}  // namespace partita
