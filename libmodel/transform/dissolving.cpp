#include "libmodel/transform/dissolving.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "libmodel/dsp/gabor.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/span_index.hpp"
#include "libmodel/transform/atoms.hpp"
#include "libmodel/transform/envelopes.hpp"

namespace partita::transform {
namespace {

constexpr double kLongRatio = 3;  // the longest atom then lasts 0.28 s, and begins to have a pitch

// A tone is told from noise by its height over the median of the spectrum around it.
constexpr double kToneWindowSeconds = 0.093;
constexpr std::size_t kToneBins = 16;  // on each side: 170 Hz
constexpr double kChanceDb = 12;       // noise reaches this in one bin of 60,000
constexpr double kToneDb = 16;
constexpr double kShortestToneSeconds = 0.018;  // a shorter atom is wider than an auditory filter
constexpr std::int64_t kToneFramesAtOnce = 64;

// The shape of an envelope is averaged over this many frames and bands on each side. That holds
// about thirty independent values in the bass, which leaves under 1 dB of ripple.
constexpr std::size_t kSmoothFrames = 3;
constexpr std::size_t kSmoothBands = 2;
constexpr std::size_t kDissolvedFramesAtOnce = 128;

/// The share of each atom's energy that becomes noise, if it is no tone.
std::vector<float> stretched_shares(const Rows& model, const TimeMap& map) {
  const Atoms& atoms = model.atoms;
  std::vector<float> shares(atoms.size());
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const double half = atoms.duration[i] / 2.0;
    const double span = map.to_target(atoms.time[i] + half) - map.to_target(atoms.time[i] - half);
    shares[i] = long_stretch_share(span / atoms.duration[i]);
    if (shares[i] > 0 && (is_offset(atoms, i) || attack_under(model, i) != nullptr)) shares[i] = 0;
  }
  return shares;
}

double height_db(std::span<const float> power, std::size_t bin) {
  const auto around = [&](std::size_t reach) {
    return std::vector(power.begin() + (bin - std::min(bin, reach)),
                       power.begin() + std::min(bin + reach + 1, power.size()));
  };
  std::vector<float> near = around(kToneBins);
  const auto median = near.begin() + std::ssize(near) / 2;
  std::ranges::nth_element(near, median);
  return dsp::power_to_db(std::ranges::max(around(1))) - dsp::power_to_db(*median);
}

/// How far a peak at or beside `bin` stands over all else around it together. A fast glide has one
/// in a short window, and so has a narrow band of noise, which is heard as a tone that wavers.
double isolation_db(std::span<const float> power, std::size_t bin) {
  constexpr std::size_t kGlideLobe = 3;  // bins on each side, with what a glide adds
  const auto around = [power](std::size_t middle, std::size_t reach) {
    const std::size_t first = middle - std::min(middle, reach);
    return power.subspan(first, std::min(middle + reach + 1, power.size()) - first);
  };
  const auto sum = [](std::span<const float> x) { return std::reduce(x.begin(), x.end(), 1e-30); };
  const std::size_t peak = &*std::ranges::max_element(around(bin, kGlideLobe)) - power.data();
  if (peak <= kGlideLobe) return 0;  // a rumble would pass
  const double lobe = sum(around(peak, kGlideLobe));
  return dsp::power_to_db(lobe / std::max(sum(around(peak, kToneBins)) - lobe, 1e-30));
}

/// Lowers the share of each atom that is a tone under a window `halvings` times shorter than the
/// longest.
void exempt_tones(const Rows& model, int halvings, std::span<float> shares) {
  const Atoms& atoms = model.atoms;
  const std::size_t size = dsp::frame_size(std::ldexp(kToneWindowSeconds, -halvings), model.rate);
  const auto hop = static_cast<dsp::Sample>(size / 4);
  std::map<dsp::Sample, std::map<dsp::Sample, std::vector<std::size_t>>> batches;  // then frames
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    if (shares[i] == 0 || (halvings == 0 && atoms.duration[i] < kShortestToneSeconds)) continue;
    const dsp::Sample frame = std::llround(atoms.time[i] * model.rate / hop);
    batches[dsp::floor_div(frame, kToneFramesAtOnce << halvings)][frame].push_back(i);
  }
  std::vector<const decltype(batches)::mapped_type*> listed;
  listed.reserve(batches.size());
  for (const auto& batch : batches) listed.push_back(&batch.second);
  const auto render = synthesis::renderer_of(model, {});
  dsp::parallel_for(listed.size(), [&](std::size_t n) {
    const auto& frames = *listed[n];
    const dsp::Sample first = (frames.begin()->first - 2) * hop;
    Audio sound(model.rate, model.channels, (frames.rbegin()->first + 2) * hop - first);
    render(sound, first);
    dsp::Framer framer(dsp::hann(size), size);
    for (const auto& [frame, members] : frames) {
      const auto power = framer.power_around(sound, frame * hop - first);
      for (const std::size_t i : members) {
        const double bin =
            std::min(std::round(1.0 * atoms.frequency[i] * size / model.rate), size / 2.0);
        const double db =
            (halvings == 0 ? height_db : isolation_db)(power, static_cast<std::size_t>(bin));
        shares[i] *= std::clamp((kToneDb - db) / (kToneDb - kChanceDb), 0.0, 1.0);
      }
    }
  });
}

/// The densities of a run of noise frames, in equally wide warped bands.
class Densities {
 public:
  Densities(const Rows& model, std::size_t first, std::size_t last)
      : model_(model),
        noise_(model.noise),
        first_(first),
        last_(last),
        envelope_(noise_.warp),
        values_((last - first) * model.channels * kEnvelopeBands) {
    for (std::size_t b = 0; b <= kEnvelopeBands; ++b) edges_.push_back(envelope_hz(model, b));
    for (std::size_t at = first * model.channels; at < last * model.channels; ++at) {
      read_envelope(envelope_, noise_, at, row(at / model.channels, at % model.channels));
    }
  }

  [[nodiscard]] double start() const { return edge_time(first_); }
  [[nodiscard]] double end() const { return edge_time(last_); }

  /// Adds `share` of an atom's energy, spread over its time and its main lobe.
  void add(std::size_t i, float share) {
    const Atoms& atoms = model_.atoms;
    const double duration = atoms.duration[i];
    const double lobe = 1 / duration;  // Hz: a flat band this wide on each side has a like spread
    const double low = std::clamp(atoms.frequency[i] - lobe, 0.0, edges_.back());
    const double high = std::min(atoms.frequency[i] + lobe, edges_.back());
    if (high <= low) return;
    const auto passed = [&](double time) {
      return dsp::hann_energy_share((time - atoms.time[i]) / duration + 0.5);
    };
    const auto* times = noise_.time.data();
    std::size_t frame =
        std::lower_bound(times + first_ + 1, times + last_, atoms.time[i] - duration / 2) - times -
        1;
    for (; frame < last_ && passed(edge_time(frame)) < 1; ++frame) {
      const double seconds = edge_time(frame + 1) - edge_time(frame);
      const double part = passed(edge_time(frame + 1)) - passed(edge_time(frame));
      if (!(part > 0 && seconds > 0)) continue;
      const double density =
          share * part * dsp::kHannEnergy / 2 * duration / seconds * edges_.back() / (high - low);
      std::size_t b = std::ranges::upper_bound(edges_, low) - edges_.begin() - 1;
      for (; b < kEnvelopeBands && edges_[b] < high; ++b) {
        const double covered = (std::min(high, edges_[b + 1]) - std::max(low, edges_[b])) /
                               (edges_[b + 1] - edges_[b]);
        for (std::size_t c = 0; c < model_.channels; ++c) {
          row(frame, c)[b] +=
              density * covered * dsp::square(atoms.amplitude[i * model_.channels + c]);
        }
      }
    }
  }

  /// Fits a frame of `noise`, whose shape moves by `amount` toward that of its neighbours.
  void fit(std::size_t frame, float amount, Noise& noise) {
    for (std::size_t c = 0; c < model_.channels; ++c) {
      const auto own = row(frame, c);
      std::vector<float> shape = mean_shape(frame, c);
      // A sparse spectrum has no level by that measure, so the new shape may at most double it.
      const double scale = std::min(level_of(own), power_of(own) / power_of(shape) * 2);
      for (std::size_t b = 0; b < kEnvelopeBands; ++b)
        shape[b] = std::lerp<double>(own[b], scale * shape[b], amount);
      const std::size_t at = frame * model_.channels + c;
      noise.gain[at] =
          envelope_.fit(shape, std::span(noise.reflection).subspan(at * noise.order, noise.order));
    }
  }

 private:
  [[nodiscard]] std::span<float> row(std::size_t frame, std::size_t channel) {
    return std::span(values_).subspan(
        ((frame - first_) * model_.channels + channel) * kEnvelopeBands, kEnvelopeBands);
  }

  /// Where `frame` takes over from the one before.
  [[nodiscard]] double edge_time(std::size_t frame) const {
    if (frame == 0) return std::min(0.0, noise_.time.front());
    if (frame == noise_.size()) return std::max(model_.seconds(), noise_.time.back());
    const Onset* onset = onset_between(frame - 1, frame);
    return onset != nullptr ? onset->time : (noise_.time[frame - 1] + noise_.time[frame]) / 2;
  }

  [[nodiscard]] const Onset* onset_between(std::size_t earlier, std::size_t later) const {
    const auto onset =
        std::ranges::upper_bound(model_.onsets, noise_.time[earlier], {}, &Onset::time);
    return onset != model_.onsets.end() && onset->time <= noise_.time[later] ? &*onset : nullptr;
  }

  [[nodiscard]] double power_of(std::span<const float> bands) const {
    double sum = 1e-30;
    for (std::size_t b = 0; b < kEnvelopeBands; ++b) sum += bands[b] * (edges_[b + 1] - edges_[b]);
    return sum;
  }

  /// The geometric mean, which one resonance and its random swells do not govern.
  [[nodiscard]] static double level_of(std::span<const float> bands) {
    double sum = 0;
    for (const float density : bands) sum += std::log(density + 1e-30F);
    return std::exp(sum / kEnvelopeBands);
  }

  [[nodiscard]] std::vector<float> mean_shape(std::size_t frame, std::size_t channel) {
    std::vector<float> sum(kEnvelopeBands);
    float count = 0;
    const std::size_t end = std::min(frame + kSmoothFrames + 1, last_);
    for (std::size_t other = frame - std::min(frame - first_, kSmoothFrames); other < end;
         ++other) {
      if (onset_between(std::min(frame, other), std::max(frame, other)) != nullptr) continue;
      const auto bands = row(other, channel);
      const auto weight = static_cast<float>(1 / level_of(bands));
      ++count;
      for (std::size_t b = 0; b < kEnvelopeBands; ++b) sum[b] += weight * bands[b];
    }
    std::vector<float> shape(kEnvelopeBands);
    for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
      const auto from = sum.begin() + (b - std::min(b, kSmoothBands));
      const auto to = sum.begin() + std::min(b + kSmoothBands + 1, kEnvelopeBands);
      shape[b] = std::reduce(from, to) / (count * static_cast<float>(to - from));
    }
    return shape;
  }

  const Rows& model_;
  const Noise& noise_;
  std::size_t first_, last_;
  dsp::WarpedEnvelope envelope_;
  std::vector<float> values_;  // [frame][channel][band]
  std::vector<double> edges_;  // Hz
};

Noise noise_with(const Rows& model, const TimeMap& map, std::span<const float> shares) {
  Noise noise = model.noise;
  const SpanIndex index = synthesis::index_of(model.atoms);
  const std::size_t count = noise.size();
  dsp::parallel_for((count - 1) / kDissolvedFramesAtOnce + 1, [&](std::size_t batch) {
    const std::size_t first = batch * kDissolvedFramesAtOnce;
    const std::size_t last = std::min(first + kDissolvedFramesAtOnce, count);
    Densities densities(model, first - std::min(first, kSmoothFrames),
                        std::min(last + kSmoothFrames, count));
    std::vector<bool> touched(last - first);
    for (const std::size_t i : index.overlapping(densities.start(), densities.end())) {
      if (shares[i] == 0) continue;
      densities.add(i, shares[i]);
      const auto frame_at = [&](double time) {
        const auto begin = noise.time.begin() + first;
        return std::lower_bound(begin, noise.time.begin() + last, time) - begin;
      };
      const double half = model.atoms.duration[i] / 2.0;
      std::fill(
          touched.begin() + std::max(frame_at(model.atoms.time[i] - half) - 1, 0L),
          touched.begin() + std::min(frame_at(model.atoms.time[i] + half) + 1, std::ssize(touched)),
          true);
    }
    for (std::size_t frame = first; frame < last; ++frame) {
      const double before = frame > 0 ? noise.time[frame - 1] : noise.time[frame] - 1e-3;
      const double after = frame + 1 < count ? noise.time[frame + 1] : noise.time[frame] + 1e-3;
      const float amount =
          long_stretch_share((map.to_target(after) - map.to_target(before)) / (after - before));
      if (amount > 0 || touched[frame - first]) densities.fit(frame, amount, noise);
    }
  });
  return noise;
}

}  // namespace

float long_stretch_share(double ratio) {
  return ratio > kLongRatio ? static_cast<float>(std::min(std::log2(ratio / kLongRatio), 1.0)) : 0;
}

void dissolve_atoms(Rows& model, const TimeMap& map, std::vector<std::size_t>& rows) {
  const bool any = std::ranges::any_of(map.anchors(), [&](const TimeMap::Anchor& anchor) {
    return long_stretch_share(map.ratio_at(anchor.source)) > 0;
  });
  if (!any || model.noise.empty()) return;
  std::vector<float> shares = stretched_shares(model, map);
  for (const int halvings : {0, 2, 3, 4}) exempt_tones(model, halvings, shares);
  model.noise = noise_with(model, map, shares);
  Atoms kept;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (shares[i] >= 1) continue;
    rows[kept.size()] = rows[i];
    kept.append(model.atoms, i, i + 1);
    for (float& amplitude : std::span(kept.amplitude).last(model.channels))
      amplitude *= std::sqrt(1 - shares[i]);
  }
  rows.resize(kept.size());
  model.atoms = std::move(kept);
}

}  // namespace partita::transform
