// Gain on a selection, which is also how it is dropped, kept or moved.
#include <algorithm>
#include <optional>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/edit/filtering.hpp"
#include "libmodel/edit/picker.hpp"
#include "libmodel/edit/selecting.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/notes/harmonic_series.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::edit {
namespace {

/// 1 within `range` and 0 outside, with a ramp of `width` across each edge.
double membership(const Range& range, double value, double width) {
  return std::clamp(0.5 + std::min(value - range.low, range.high - value) / width, 0.0, 1.0);
}

/// A selection whose bounds are open wherever they reach the model's own, and its two gains.
struct Scaling : Selection {
  Scaling(const SoundInfo& model, const Selection& selection, double in, double out, double seconds)
      : Selection(selection), inside(in), outside(out), fade(seconds) {
    if (time.low <= 0) time.low = -HUGE_VAL;
    if (time.high >= model.seconds()) time.high = HUGE_VAL;
    if (hz.low <= 0) hz.low = -HUGE_VAL;
    if (hz.high >= model.rate / 2.0) hz.high = HUGE_VAL;
    if (!duration.is_open() || !level.is_open()) layers.noise = layers.residual = false;
    for (const double edge : {time.low, time.high}) {
      if (!std::isfinite(edge)) continue;
      corners.push_back(edge - fade / 2);
      corners.push_back(edge + fade / 2);
    }
    std::ranges::sort(corners);
  }

  /// How far a moment is selected: exactly 0 or 1 at a corner, whatever the rounding.
  [[nodiscard]] double share_at(double seconds) const {
    return std::round(membership(time, seconds, fade) * 100) / 100;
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

  double inside, outside, fade;
  std::vector<double> corners;     ///< of the fades, rising
  const Picker* picker = nullptr;  ///< if the selection depends on more than each row itself
};

std::vector<Transient> scaled_transients(const Rows& model, const Scaling& scaling) {
  std::vector<Transient> kept;
  for (const Transient& transient : model.transients) {
    std::vector<double> gains;
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      const bool picked = scaling.layers.transients && scaling.time.holds(transient.time) &&
                          scaling.picks(sinusoid_component(transient, s)) &&
                          (scaling.picker == nullptr || scaling.picker->sinusoid(transient, s));
      gains.push_back(scaling.gain(picked ? 1 : 0));
    }
    kept.push_back(scaled_sinusoids(transient, gains));
    if (kept.back().frequency.empty()) kept.pop_back();
  }
  return kept;
}

Atoms scaled_atoms(const Rows& model, const Scaling& scaling) {
  Atoms kept;
  for (std::size_t n = 0; n < model.atoms.size(); ++n) {
    const bool picked = scaling.layers.atoms && scaling.time.holds(model.atoms.time[n]) &&
                        scaling.picks(atom_component(model, n)) &&
                        (scaling.picker == nullptr || scaling.picker->atom(n));
    const double gain = scaling.gain(picked ? 1 : 0);
    if (gain == 0) continue;
    kept.append(model.atoms, n, n + 1);
    scale_row(kept.amplitude, kept.size() - 1, model.channels, gain);
  }
  return kept;
}

Partials scaled_partials(const Rows& model, const Scaling& scaling) {
  Partials kept;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    const bool picked = scaling.layers.partials && scaling.picks(partial_component(model, p)) &&
                        (scaling.picker == nullptr || scaling.picker->partial(p));
    Partial partial = model.partials.at(p);
    if (picked && !scaling.corners.empty())
      static_cast<Knots&>(partial) = with_knots_at(partial, scaling.corners);
    std::vector<double> gains;
    for (const double time : partial.time)
      gains.push_back(scaling.gain(picked ? scaling.share_at(time) : 0));
    add_scaled_stretches(kept, std::move(partial), gains);
  }
  return kept;
}

/// Each harmonic is judged as a part of the layer that holds the model's tones.
std::vector<Note> scaled_notes(std::vector<Note> notes, const Scaling& scaling, Layer tones) {
  constexpr double kLeastLeft = 0.02;  // of a note's energy; less is a sliver at a cut
  std::erase_if(notes, [&](Note& note) {
    const bool may_be_picked = includes(scaling.layers, tones) && scaling.parts.tonal &&
                               is_named(note, scaling) && is_in_time(note, scaling);
    if (!may_be_picked && scaling.outside == 1) return false;
    std::vector<bool> picked(note.weight.size() + 1);
    for (std::size_t h = 1; may_be_picked && h <= std::max<std::size_t>(note.weight.size(), 1);
         ++h) {
      const double peak =
          dsp::db_to_amplitude(note.level_db) * (note.weight.empty() ? 1 : note.weight[h - 1]);
      picked[h - 1] = scaling.harmonics.holds(h) &&
                      scaling.picks({note.start, note.end,
                                     note.hz * notes::multiple_of(note.stiffness, h), peak});
    }
    if (may_be_picked) add_points(note, scaling.corners);
    const double left = notes::apply_gain(note, [&](double time, int harmonic) {
      return scaling.gain(picked[harmonic - 1] ? scaling.share_at(time) : 0);
    });
    const bool is_cut = scaling.inside * scaling.outside == 0 && !scaling.time.is_open();
    return left <= (is_cut ? kLeastLeft * dsp::square(scaling.inside + scaling.outside) : 0);
  });
  return notes;
}

Noise scaled_noise(const Rows& whole, const Scaling& scaling) {
  Model model = noise_of(whole);
  const auto filter = [&scaling](double time) -> Response {
    return [&scaling, share = scaling.share_at(time),
            meant = scaling.picker != nullptr ? scaling.picker->noise(time) : Response()](
               double hz, double power) {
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
      // An excerpt must keep the order of the frames around it.
      model.noise =
          filtered_noise(model, filter, scaling.picker != nullptr ? model.noise.order : 0);
    }
  }
  return std::move(model.noise);
}

bool sounds(const Noise& noise) {
  return std::ranges::any_of(noise.gain, [](float gain) { return gain != 0; });
}

/// The length of a frame of `band_of`: a quarter of a second, so that its ringing ends in the
/// padding.
std::int64_t band_frame(int rate) { return dsp::fast_fft_size(rate / 4); }

/// `samples` through a zero-phase filter that passes the selected frequencies.
std::vector<float> band_of(std::span<const float> samples, int rate, const Scaling& scaling) {
  const Range& band = scaling.hz;
  if (band.is_open()) return {samples.begin(), samples.end()};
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
  if (scaling.time.is_open() && scaling.hz.is_open() && scaling.picker == nullptr)
    return scaling.inside;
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
          membership(scaling.time, static_cast<double>(first + n) / audio.rate(), scaling.fade);
      audio[c][n] += (scaling.gain(share) - scaling.outside) * band[n];
    }
  }
}

/// The header of `model` becomes `head`.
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

Layer tonal_layer(const ModelSource& model) {
  return model.counts[RowKind::kPartial] > 0 ? Layer::kPartials : Layer::kAtoms;
}

/// For a selection of notes or parts, which depend on the rows around them.
ModelHeader scale_excerpt(const ModelSource& model, Scaling scaling, const RowSink& sink) {
  SpanIndex::Span span{-HUGE_VAL, HUGE_VAL};
  if (asks_for_notes(scaling)) {
    SpanIndex::Span named = SpanIndex::Span::nothing();
    for (const Note& note : notes_to_select_from(model, scaling)) {
      if (is_named(note, scaling) && is_in_time(note, scaling)) named.cover(span_to_edit(note));
    }
    if (named.start > named.end) return scale(model, {}, scaling.outside, 1, sink);
    if (scaling.outside == 0 || scaling.outside == 1) span = named;
  }
  const bool drops_residual = !scaling.layers.residual && scaling.outside == 0;
  const auto change = [&](Excerpt& excerpt) {
    const Picker picker(excerpt, scaling);
    scaling.picker = &picker;
    Model& rows = excerpt.model;
    // What a layer means depends on the others, so all are read before any is replaced.
    auto scaled = std::tuple(scaled_transients(rows, scaling), scaled_partials(rows, scaling),
                             scaled_atoms(rows, scaling), scaled_noise(rows, scaling),
                             scaled_notes(rows.notes, scaling, tonal_layer(model)));
    if (drops_residual) excerpt.residual.reset();
    if (auto& residual = excerpt.residual)
      scale_samples(residual->audio, picker.residual(*residual), residual->first, scaling);
    std::tie(rows.transients, rows.partials, rows.atoms, rows.noise, rows.notes) =
        std::move(scaled);
  };
  ModelHeader head = change_excerpt(
      model, span, scaling.outside == 0 ? Outside::kSilenced : Outside::kKept, change, sink);
  if (drops_residual) head.residual.reset();
  return head;
}

}  // namespace

Model scale(Model model, const Selection& selection, double inside, double outside) {
  return changed(std::move(model), [&](const ModelSource& source, const RowSink& sink) {
    return scale(source, selection, inside, outside, sink);
  });
}

ModelHeader scale(const ModelSource& model, const Selection& selection, double inside,
                  double outside, const RowSink& sink) {
  return scale_with_fades(model, selection, inside, outside, kCutSeconds, sink);
}

ModelHeader scale_with_fades(const ModelSource& model, const Selection& selection, double inside,
                             double outside, double fade, const RowSink& sink) {
  ModelHeader head = model.head;
  check_ranges(selection);
  for (const double gain : {inside, outside}) require_within("a gain", gain, 0, kMostGain);
  if (inside == 1 && outside == 1) return copy_rows(model, sink);
  const Scaling scaling(head, selection, inside, outside, fade);
  if (asks_for_notes(selection)) return scale_excerpt(with_notes(model), scaling, sink);
  if (asks_for_parts(selection)) return scale_excerpt(model, scaling, sink);
  if (needs_settling(head, scaling))
    return scale_with_fades(settled(model), selection, inside, outside, fade, sink);
  for (const RowKind kind : {RowKind::kTransient, RowKind::kAtom, RowKind::kNote}) {
    model.scan(kind, [&](const Rows& rows) {
      Rows scaled = blank_like(rows);
      scaled.transients = scaled_transients(rows, scaling);
      scaled.atoms = scaled_atoms(rows, scaling);
      scaled.notes = scaled_notes(rows.notes, scaling, tonal_layer(model));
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

}  // namespace partita::edit
