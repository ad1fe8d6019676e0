#include "libmodel/diff/listening.hpp"

#include <algorithm>

#include <partita/measures.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/resampler.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/model/components.hpp"

namespace partita::diff {
namespace {

constexpr double kExcerptSeconds = 2;
constexpr double kSameWaveform = 0.7;  // a correlation; two analyses of music have over 0.95
constexpr double kSameDelay = 2e-4;    // s between two excerpts' delays; more is a stretch

// The place of the largest difference is a patch of this size.
constexpr double kPatchSeconds = 0.2, kPatchErbs = 2;
constexpr double kPatchFloorDb = 40;  // under the loudest patch; a difference there goes unheard

/// Two models, rendered at the lower of their rates, and in mono if their channels differ.
class Renderings {
 public:
  Renderings(const Model& a, const Model& b, const Layers& layers)
      : sources_{source_of(a), source_of(b)},
        rate_(std::min(a.rate, b.rate)),
        mono_(a.channels != b.channels),
        layers_(layers) {}

  [[nodiscard]] int rate() const { return rate_; }

  /// B's excerpt starts `delay` seconds later. What lies outside a model is silent.
  [[nodiscard]] std::array<Audio, 2> at(double start, double seconds, double delay = 0) const {
    std::array<Audio, 2> sounds;
    dsp::parallel_for(2, [&](std::size_t side) {
      sounds[side] = render(sources_[side], start + (side == 1 ? delay : 0), seconds);
    });
    return sounds;
  }

 private:
  [[nodiscard]] Audio render(const ModelSource& source, double start, double seconds) const {
    const ModelHeader& head = source.head;
    const dsp::Sample first = dsp::to_samples(start, head.rate);
    Audio sound(head.rate, head.channels, dsp::to_samples(seconds, head.rate));
    dsp::Sample from = std::clamp<dsp::Sample>(first, 0, head.length);
    const dsp::Sample to = std::clamp<dsp::Sample>(first + sound.length(), from, head.length);
    const auto collect = [&](const Audio& block) {
      sound.add(block, from - first);
      from += static_cast<dsp::Sample>(block.length());
    };
    if (to > from) synthesize(source, from, to - from, collect, {layers_, {}});
    if (head.rate != rate_) sound = dsp::resample(sound, rate_, dsp::to_samples(seconds, rate_));
    if (!mono_) return sound;
    Audio mixed(rate_, 1, sound.length());
    for (std::size_t c = 0; c < sound.channels(); ++c) {
      for (std::size_t n = 0; n < sound.length(); ++n)
        mixed[0][n] += sound[c][n] / sound.channels();
    }
    return mixed;
  }

  std::array<ModelSource, 2> sources_;
  int rate_;
  bool mono_;
  Layers layers_;
};

double correlation(const Audio& a, const Audio& b, dsp::Sample lag) {
  const Audio moved = b.slice(lag, a.length());
  double sum = 0;
  for (std::size_t c = 0; c < a.channels(); ++c) sum += dsp::dot(a[c], moved[c]);
  return std::abs(sum) / std::sqrt(dsp::energy_of(a) * dsp::energy_of(moved) + 1e-300);
}

/// When the strongest partial or atom from `from` to `to` seconds begins.
std::optional<double> strongest_start(const Model& model, double from, double to) {
  Component best;
  const auto consider = [&](const Component& part) {
    if (part.energy > best.energy && part.start >= from && part.start < to) best = part;
  };
  for (std::size_t p = 0; p < model.partials.size(); ++p) consider(partial_component(model, p));
  for (std::size_t n = 0; n < model.atoms.size(); ++n) consider(atom_component(model, n));
  return best.energy > 0 ? std::optional(best.start) : std::nullopt;
}

struct Patch {
  double start, end, low_hz, high_hz;
  std::array<double, 2> powers{};
};

void add_patches(const std::array<Audio, 2>& sounds, double start, std::vector<Patch>& to) {
  const int rate = sounds[0].rate();
  const std::size_t window = dsp::frame_size(dsp::kLongWindowSeconds, rate);
  const auto length = static_cast<dsp::Sample>(sounds[0].length());
  const dsp::Sample step = dsp::to_samples(kPatchSeconds, rate);
  const double bin_hz = static_cast<double>(rate) / window;
  dsp::Stft stft(window);
  dsp::Spectra spectra;
  std::vector<float> power(stft.bins());
  const std::vector<std::size_t> edges = hearing::band_edges(stft.bins(), bin_hz, kPatchErbs);
  for (dsp::Sample first = 0; first < length; first += step) {
    const std::size_t row = to.size();
    const dsp::Sample last = std::min(first + step, length);
    for (std::size_t band = 0; band + 1 < edges.size(); ++band) {
      to.push_back({start + static_cast<double>(first) / rate,
                    start + static_cast<double>(last) / rate,
                    std::max(edges[band] - 0.5, 0.0) * bin_hz,
                    std::min((edges[band + 1] - 0.5) * bin_hz, rate / 2.0)});
    }
    for (std::size_t side = 0; side < 2; ++side) {
      for (dsp::Sample centre = first; centre < last;
           centre += static_cast<dsp::Sample>(window / 2)) {
        stft.analyse(sounds[side], centre, window, spectra);
        spectra.power(power);
        for (std::size_t band = 0; band + 1 < edges.size(); ++band) {
          for (std::size_t k = edges[band]; k < edges[band + 1]; ++k)
            to[row + band].powers[side] += power[k];
        }
      }
    }
  }
}

void mark_worst(std::span<const Patch> patches, Heard& heard) {
  double floor = 0;
  for (const Patch& patch : patches) floor = std::max({floor, patch.powers[0], patch.powers[1]});
  floor *= dsp::db_to_power(-kPatchFloorDb);
  for (const Patch& patch : patches) {
    const double db =
        dsp::power_to_db(patch.powers[1] + floor) - dsp::power_to_db(patch.powers[0] + floor);
    if (std::abs(db) > std::abs(heard.most_db))
      heard = {heard.db, heard.seconds, db, patch.start, patch.end, patch.low_hz, patch.high_hz};
  }
}

}  // namespace

std::optional<double> waveform_delay(const Model& a, const Model& b, double guess) {
  const Renderings renderings(a, b, {.noise = false});
  const double half = a.seconds() / 2;
  std::optional<double> delay;
  for (const auto& [from, to] : {std::pair{-HUGE_VAL, half}, {half, HUGE_VAL}}) {
    const auto strongest = strongest_start(a, from, to);
    if (!strongest) continue;
    // On whole samples, so that the two excerpts are exactly this far apart.
    const auto rounded = [&](double time) {
      return std::round(time * renderings.rate()) / renderings.rate();
    };
    const auto [early, late] =
        renderings.at(rounded(*strongest - kExcerptSeconds / 2), kExcerptSeconds, rounded(guess));
    const dsp::Sample lag = measures::delay_of(source_of(early), source_of(late));
    const double at_lag = correlation(early, late, lag);
    const double at_guess = correlation(early, late, 0);
    if (std::max(at_lag, at_guess) < kSameWaveform) return std::nullopt;
    const double found =
        at_lag > at_guess ? rounded(guess) + static_cast<double>(lag) / early.rate() : guess;
    if (delay && std::abs(found - *delay) > kSameDelay) return std::nullopt;
    delay = delay.value_or(found);
  }
  if (delay && std::abs(*delay) * renderings.rate() < 0.5) return 0;
  return delay;
}

double rendered_gain_db(const Model& a, const Model& b, double delay) {
  const double start = strongest_start(a, -HUGE_VAL, HUGE_VAL).value_or(0);
  const double from = std::max({start - kExcerptSeconds / 2, -delay, 0.0});
  const double until = std::min({from + kExcerptSeconds, a.seconds(), b.seconds() - delay});
  const auto [early, late] = Renderings(a, b, {}).at(from, std::max(until - from, 0.0), delay);
  return dsp::power_to_db((dsp::energy_of(late) + 1e-30) / (dsp::energy_of(early) + 1e-30));
}

Heard listen(const Model& a, const Model& b, double seconds, std::span<const double> suspects) {
  const Renderings renderings(a, b, {});
  const double whole = std::max(a.seconds(), b.seconds());
  const int count = whole <= seconds ? 1 : static_cast<int>(seconds / kExcerptSeconds);
  const double each = whole <= seconds ? whole : kExcerptSeconds;
  Heard heard{.seconds = count * each};
  std::array<Audio, 2> joined;
  std::vector<Patch> patches;
  for (int n = 0; n < count; ++n) {
    const double start = (whole - each) * (n + 0.5) / count;
    const std::array<Audio, 2> sounds = renderings.at(start, each);
    const std::size_t length = sounds[0].length();
    for (std::size_t side = 0; side < 2; ++side) {
      if (n == 0) joined[side] = Audio(renderings.rate(), sounds[side].channels(), count * length);
      joined[side].add(sounds[side], static_cast<dsp::Sample>(n * length));
    }
    add_patches(sounds, start, patches);
  }
  for (const double time : whole <= seconds ? std::span<const double>() : suspects) {
    const double start = std::clamp(time - each / 2, 0.0, whole - each);
    add_patches(renderings.at(start, each), start, patches);
  }
  // The measure's floor follows its reference, and silence has none.
  const std::size_t reference = dsp::energy_of(joined[0]) > 0 ? 0 : 1;
  if (dsp::energy_of(joined[reference]) > 0)
    heard.db = measures::audio_distance(joined[reference], joined[1 - reference]).auditory_db;
  mark_worst(patches, heard);
  return heard;
}

}  // namespace partita::diff
