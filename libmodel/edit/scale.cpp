// Gain on a selection, which is also how it is dropped, kept or moved.
#include <algorithm>
#include <optional>

#include <partita/limits.hpp>
#include <partita/transform.hpp>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/edit/meaning.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/model/row_filters.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/residual.hpp"
#include "libmodel/transform/correction.hpp"

namespace partita::edit {
namespace {

constexpr double kFadeSeconds = 0.005;  // short enough to be a cut, and long enough not to click
constexpr double kMostGain = 1e10;      // 200 dB

/// 1 within `range` and 0 outside, with a ramp of `width` across each edge.
double membership(const Range& range, double value, double width) {
  return std::clamp(0.5 + std::min(value - range.low, range.high - value) / width, 0.0, 1.0);
}

/// The corners of the fades at both ends of a span of time.
void add_corners(const Range& span, std::vector<double>& corners) {
  for (const double edge : {span.low, span.high}) {
    if (std::isfinite(edge))
      corners.insert(corners.end(), {edge - kFadeSeconds / 2, edge + kFadeSeconds / 2});
  }
  std::sort(corners.begin(), corners.end());
}

double share_within(const Range& span, double seconds) {
  // Exactly 0 or 1 at a corner, whatever the rounding.
  return std::round(membership(span, seconds, kFadeSeconds) * 100) / 100;
}

/// Whether each row can be judged by itself. Notes and parts depend on the rows around them.
bool is_local(const Selection& selection) {
  return !asks_for_notes(selection) && !asks_for_parts(selection);
}

/// A selection whose bounds are open wherever they reach the model's own, and its two gains.
struct Scaling : Selection {
  Scaling(const SoundInfo& model, const Selection& selection, double in, double out)
      : Selection(selection), inside(in), outside(out) {
    if (time.low <= 0) time.low = -HUGE_VAL;
    if (time.high >= model.seconds()) time.high = HUGE_VAL;
    if (hz.low <= 0) hz.low = -HUGE_VAL;
    if (hz.high >= model.rate / 2.0) hz.high = HUGE_VAL;
    if (!duration.is_open() || !level.is_open()) layers.noise = layers.residual = false;
    add_corners(time, corners);
  }

  /// By frequency, duration and level.
  [[nodiscard]] bool picks(const Component& component) const {
    return hz.holds(component.hz) && duration.holds(component.end - component.start) &&
           level.holds(20 * std::log10(component.peak));
  }
  /// Even in dB, so that the inverse gain undoes a fade too.
  [[nodiscard]] double gain(double share) const {
    if (share == 0 || share == 1 || !(inside * outside > 0))
      return std::lerp(outside, inside, share);
    return outside * std::pow(inside / outside, share);
  }
  /// How far that gain is on the way from `outside` to `inside`.
  [[nodiscard]] double weight(double share) const {
    return inside == outside ? share : (gain(share) - outside) / (inside - outside);
  }

  double inside, outside;
  std::vector<double> corners;  ///< of the fades, rising
  std::optional<Meaning> meaning;
};

std::vector<Transient> scaled_transients(const Rows& model, const Scaling& scaling) {
  const auto channels = static_cast<std::ptrdiff_t>(model.channels);
  std::vector<Transient> kept = model.transients;
  for (Transient& transient : kept) {
    const bool within = scaling.layers.transients && scaling.time.holds(transient.time);
    const auto meant = scaling.meaning ? scaling.meaning->sinusoids(transient)
                                       : std::vector(transient.frequency.size(), true);
    for (auto s = std::ssize(transient.frequency) - 1; s >= 0; --s) {
      const bool picked = within && meant[s] && scaling.picks(sinusoid_component(transient, s));
      const double gain = scaling.gain(picked ? 1 : 0);
      scale_row(transient.amplitude, s, channels, gain);
      if (gain != 0) continue;
      transient.frequency.erase(transient.frequency.begin() + s);
      for (auto* column : {&transient.amplitude, &transient.phase}) {
        column->erase(column->begin() + s * channels, column->begin() + (s + 1) * channels);
      }
    }
  }
  std::erase_if(kept, [](const Transient& t) { return t.frequency.empty(); });
  return kept;
}

Atoms scaled_atoms(const Rows& model, const Scaling& scaling) {
  const auto meant =
      scaling.meaning ? scaling.meaning->atoms() : std::vector(model.atoms.size(), true);
  Atoms kept;
  for (std::size_t n = 0; n < model.atoms.size(); ++n) {
    const bool picked = scaling.layers.atoms && meant[n] &&
                        scaling.time.holds(model.atoms.time[n]) &&
                        scaling.picks(atom_component(model, n));
    const double gain = scaling.gain(picked ? 1 : 0);
    if (gain == 0) continue;
    kept.append(model.atoms, n, n + 1);
    scale_row(kept.amplitude, kept.size() - 1, model.channels, gain);
  }
  return kept;
}

/// Adds each stretch of `partial` that its gains leave, with the silent knot on either side.
void add_scaled_stretches(Partials& to, Partial partial, std::span<const double> gains) {
  const Knots whole = partial;
  for (std::size_t first = 0; first < gains.size(); ++first) {
    if (gains[first] == 0) continue;
    const std::size_t last = std::find(gains.begin() + first, gains.end(), 0.0) - gains.begin();
    const std::size_t from = first - std::min<std::size_t>(first, 1);
    static_cast<Knots&>(partial) = {};
    partial.append(whole, from, std::min(last + 1, gains.size()));
    for (std::size_t k = 0; k < partial.size(); ++k) {
      scale_row(partial.amplitude, k, whole.channels(), gains[from + k]);
    }
    if (from > 0) partial.onset = kNone;
    to.push_back(partial);
    first = last;
  }
}

Partials scaled_partials(const Rows& model, const Scaling& scaling) {
  const auto meant = scaling.meaning ? scaling.meaning->partials()
                                     : std::vector(model.partials.size(), std::vector<Range>(1));
  Partials kept;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    const bool picked = scaling.layers.partials && scaling.picks(partial_component(model, p));
    Partial partial = model.partials.at(p);
    std::vector<double> corners = scaling.corners;
    for (const Range& span : meant[p]) add_corners(span, corners);
    if (picked && !corners.empty()) static_cast<Knots&>(partial) = with_knots_at(partial, corners);
    std::vector<double> gains;
    for (const double time : partial.time) {
      double share = 0;
      for (const Range& span : meant[p]) share = std::max(share, share_within(span, time));
      gains.push_back(scaling.gain(picked ? share * share_within(scaling.time, time) : 0));
    }
    add_scaled_stretches(kept, std::move(partial), gains);
  }
  return kept;
}

Noise scaled_noise(const Rows& whole, const Scaling& scaling) {
  Model model = noise_of(whole);
  const auto filter = [&scaling](double time) -> Response {
    return [&scaling, share = share_within(scaling.time, time),
            meant = scaling.meaning ? scaling.meaning->noise(time) : Response()](double hz,
                                                                                 double power) {
      return scaling.gain(scaling.hz.holds(hz) ? share * (meant ? meant(hz, power) : 1) : 0);
    };
  };
  if (!scaling.layers.noise || model.noise.empty()) {
    for (float& gain : model.noise.gain) gain *= scaling.outside;
  } else {
    for (const double corner : scaling.corners) add_noise_frame(model, corner);
    if (scaling.hz.is_open() && !asks_for_notes(scaling)) {
      for (std::size_t n = 0; n < model.noise.size(); ++n)
        scale_row(model.noise.gain, n, model.channels, filter(model.noise.time[n])(0, 0));
    } else {
      model.noise = filtered_noise(model, filter);
    }
  }
  return std::move(model.noise);
}

bool sounds(const Noise& noise) {
  return std::ranges::any_of(noise.gain, [](float gain) { return gain != 0; });
}

Noise no_noise_for(const Model& model) {
  Noise none;
  none.seed = model.noise.seed;  // the partials' bandwidth draws on it too
  return none;
}

/// The length of a frame of `band_of`: a quarter of a second, so that its ringing ends in the
/// padding.
std::int64_t band_frame(int rate) { return dsp::fast_fft_size(rate / 4); }

/// `samples` through a zero-phase filter that passes the selected frequencies.
std::vector<float> band_of(std::span<const float> samples, int rate, const Scaling& scaling) {
  const Range& band = scaling.hz;
  if (band.is_open()) return {samples.begin(), samples.end()};
  constexpr double kEdgeHz = 20;  // the width of each slope, which rings for about 50 ms
  const std::int64_t size = band_frame(rate);
  dsp::Framer framer(dsp::hann(size), 2 * size);
  dsp::RealFft& fft = framer.fft();
  std::vector<float> mask(fft.bins());
  for (std::size_t k = 0; k < mask.size(); ++k) {
    const double share = membership(band, static_cast<double>(k) * rate / fft.size(), kEdgeHz);
    mask[k] = scaling.weight(dsp::square(std::sin(dsp::kPi / 2 * share))) / fft.size();
  }
  std::vector<float> passed(samples.size());
  for (std::int64_t first = -size / 2; first < std::ssize(samples); first += size / 2) {
    const auto spectrum = framer.spectrum(samples, first, framer.window());
    for (std::size_t k = 0; k < mask.size(); ++k) spectrum[k] *= mask[k];
    fft.inverse();
    // What the filter spreads ahead of the frame has wrapped round to the buffer's end.
    for (auto n = std::max(-size / 2, -first);
         n < std::min(3 * size / 2, std::ssize(samples) - first); ++n) {
      passed[first + n] += fft.samples()[n < 0 ? n + 2 * size : n];
    }
  }
  return passed;
}

/// The one gain that all of the residual gets, if it does.
std::optional<double> residual_gain(const Scaling& scaling) {
  if (!scaling.layers.residual) return scaling.outside;
  if (scaling.time.is_open() && scaling.hz.is_open() && !scaling.meaning) return scaling.inside;
  return std::nullopt;
}

/// Whether the residual includes layers that must be taken out of it, to get a gain of their own.
bool needs_settling(const ModelHeader& head, const Scaling& scaling) {
  const Layers& chosen = scaling.layers;
  const std::optional<double> alike = residual_gain(scaling);
  return synthesis::includes_layers(head) && alike != 0.0 &&
         !(alike && chosen.transients == chosen.residual && chosen.partials == chosen.residual &&
           chosen.atoms == chosen.residual);
}

/// `audio` begins at sample `first` of the residual, and `meant` is what the selection takes of it.
void scale_samples(Audio& audio, const Audio& meant, std::int64_t first, const Scaling& scaling) {
  const std::optional<double> alike = residual_gain(scaling);
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto band = alike ? std::vector<float>() : band_of(meant[c], audio.rate(), scaling);
    for (float& sample : audio[c]) sample *= alike.value_or(scaling.outside);
    for (std::int64_t n = 0; n < std::ssize(band); ++n) {
      const double share =
          membership(scaling.time, static_cast<double>(first + n) / audio.rate(), kFadeSeconds);
      audio[c][n] += (scaling.gain(share) - scaling.outside) * band[n];
    }
  }
}

void scale_residual(Model& model, const Scaling& scaling) {
  if (!model.residual) return;
  const std::optional<double> alike = residual_gain(scaling);
  if (alike == 0.0) return model.residual.reset();
  if (!alike) settle_residual(model);
  Audio& audio = model.residual->samples;
  if (!alike && scaling.meaning)
    return scale_samples(audio, scaling.meaning->residual(), 0, scaling);
  scale_samples(audio, audio, 0, scaling);
}

/// The same, for the residual of `model`, whose header becomes `head`.
void scale_residual(const ModelSource& model, const Scaling& scaling, const RowSink& sink,
                    ModelHeader& head) {
  const std::optional<double> alike = residual_gain(scaling);
  if (!head.residual || alike == 0.0) return head.residual.reset();
  AudioSource samples = model.residual;
  Audio settled;
  if (!alike && !has_plain_residual(model)) {
    settled = Audio(head.rate, head.channels, head.length);
    synthesis::render_residual(model, 0, head.length, synthesis::collect_into(settled));
    samples = source_of(settled);
    head.residual.emplace();
  }
  const auto read = [&](std::size_t first, std::size_t count) {
    // With the filter's reach on each side, and on the grid of its frames.
    const std::int64_t frame = band_frame(head.rate);
    const auto at = static_cast<std::int64_t>(first);
    const std::int64_t from = (at / frame - 2) * frame;
    Audio part = samples.slice(from, count + 5 * frame);
    scale_samples(part, part, from, scaling);
    return part.slice(at - from, count);
  };
  copy_residual({head.rate, head.channels, samples.length, read}, sink);
}

bool is_silent(const Model& model) {
  return std::all_of(kLayers.begin(), kLayers.end(),
                     [&](Layer layer) { return layer_count(model, layer) == 0; });
}

}  // namespace

Model scale(Model model, const Selection& selection, double inside, double outside) {
  if (is_local(selection)) {
    const ModelSource source = source_of(std::move(model));
    return collect(
        [&](const RowSink& sink) { return scale(source, selection, inside, outside, sink); });
  }
  validate(model);
  check_selection(model, selection);
  for (const double gain : {inside, outside}) require_within("a gain", gain, 0, kMostGain);
  if (inside == 1 && outside == 1) return model;
  if (synthesis::includes_layers(model)) settle_residual(model);
  Scaling scaling(model, selection, inside, outside);
  scaling.meaning.emplace(model, selection);
  // What a layer means depends on the others, so all are read before any is replaced.
  auto scaled = std::tuple(scaled_transients(model, scaling), scaled_partials(model, scaling),
                           scaled_atoms(model, scaling), scaled_noise(model, scaling));
  scale_residual(model, scaling);
  std::tie(model.transients, model.partials, model.atoms, model.noise) = std::move(scaled);
  if (!sounds(model.noise)) model.noise = no_noise_for(model);
  if (outside == 0) keep_onsets(model, scaling.time.low, scaling.time.high);
  if (inside == 0 || outside == 0) drop_unused_voices(model);
  return model;
}

ModelHeader scale(const ModelSource& model, const Selection& selection, double inside,
                  double outside, const RowSink& sink) {
  if (!is_local(selection)) {
    Model whole = collect([&](const RowSink& keep) { return copy_rows(model, keep); });
    return copy_rows(source_of(scale(std::move(whole), selection, inside, outside)), sink);
  }
  ModelHeader head = model.head;
  check_selection(Model{blank_like(head)}, selection);
  for (const double gain : {inside, outside}) require_within("a gain", gain, 0, kMostGain);
  if (inside == 1 && outside == 1) return copy_rows(model, sink);
  const Scaling scaling(head, selection, inside, outside);
  if (needs_settling(head, scaling)) {
    Model whole = collect([&](const RowSink& keep) { return copy_rows(model, keep); });
    settle_residual(whole);
    return scale(source_of(whole), selection, inside, outside, sink);
  }
  for (const RowKind kind : {RowKind::kTransient, RowKind::kAtom}) {
    model.scan(kind, [&](const Rows& rows) {
      Rows scaled = blank_like(rows);
      scaled.transients = scaled_transients(rows, scaling);
      scaled.atoms = scaled_atoms(rows, scaling);
      sink(scaled);
    });
  }
  const Range onsets = outside == 0 ? scaling.time : Range{};
  filter_tones(model,
               {[&](const Rows& rows) { return scaled_partials(rows, scaling); },
                {onsets.low, onsets.high},
                inside == 0 || outside == 0},
               sink);
  bool has_noise = false;
  model.scan(RowKind::kNoiseFrame, [&](const Rows& rows) {
    has_noise = has_noise || sounds(scaled_noise(rows, scaling));
  });
  if (has_noise)
    filter_noise(
        model, [&](const Rows& rows) { return scaled_noise(rows, scaling); }, sink);
  head.noise = {.seed = head.noise.seed};
  scale_residual(model, scaling, sink, head);
  return head;
}

Model shift(Model model, const Selection& selection, const Shift& by) {
  require_within("a shift in semitones", by.semitones, -limits::kMaxSemitones,
                 limits::kMaxSemitones);
  require_within("a shift in seconds", by.seconds, -limits::kMaxSeconds, limits::kMaxSeconds);
  if (by.semitones == 0 && by.seconds == 0) return scale(std::move(model), selection, by.gain, 1);
  Model rest = scale(model, selection, 0, 1);
  Model chosen = scale(std::move(model), selection, by.gain, 0);
  // Noise that a residual silences must not start to sound because the two were parted.
  if (rest.residual && !chosen.residual) chosen.noise = {};
  if (chosen.residual && !rest.residual) rest.noise = {};
  const auto curve = PitchCurve::from_semitones(by.semitones);
  chosen = apply_warp(std::move(chosen), {{}, curve, curve}, transform::uncorrected());
  if (by.seconds != 0) {
    const double reach = std::min(chosen.seconds(), selection.time.high + kFadeSeconds);
    const double end = std::max(chosen.seconds() - by.seconds, reach);
    chosen = crop(std::move(chosen), -by.seconds, end);
  }
  return is_silent(rest) ? chosen : mix(std::move(rest), std::move(chosen));
}

}  // namespace partita::edit
