#include "libmodel/coding/model_quantiser.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include <partita/synthesis.hpp>

#include "libmodel/coding/syntax.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::coding {
namespace {

using synthesis::Renderer;

constexpr double kSegmentSeconds = 4;        // as in the analysis, whose stages are run again
constexpr double kLeastMarginSeconds = 0.3;  // what the atoms stage needs around a segment
constexpr double kNoiseShare = 0.6;  // of the bytes, at most, so that there is room for atoms
constexpr double kLongestAtom = Int{1} << kScaleBounds.most;

/// The model's rendering, which takes the place of its residual.
Audio take_sound(Model& model) {
  const auto& residual = model.residual;
  if (!residual || !residual->warp.is_identity() || residual->samples.length() != model.length) {
    Audio sound = synthesize(model);
    model.residual.reset();
    return sound;
  }
  Audio sound = std::move(model.residual->samples);
  model.residual.reset();
  synthesis::mix_into(sound, synthesis::waveform_renderer(model));
  return sound;
}

/// The first sample of a segment that lies within the recording, and how many do.
std::pair<std::int64_t, std::size_t> inside(const analysis::Segment& segment) {
  const std::int64_t from = std::max<std::int64_t>(segment.first, 0);
  const auto to = std::min<std::int64_t>(
      segment.first + static_cast<std::int64_t>(segment.source.length()), segment.recording_length);
  return {from, to - from};
}

void add_layer(analysis::Segment& segment, const Renderer& layer, float gain) {
  const auto [first, count] = inside(segment);
  Audio block(segment.source.rate(), segment.source.channels(), count);
  layer(block, first);
  segment.remainder.add(block, first - segment.first, gain);
}

/// Both are in the stream's order, and overlap by little. A sort of the whole would need half as
/// much memory again.
void merge_into(std::vector<QuantisedAtom>& all, std::vector<QuantisedAtom> later) {
  if (later.empty()) return;
  const auto kept =
      std::ranges::upper_bound(all, later.front().key(), {}, &QuantisedAtom::key) - all.begin();
  const auto known = std::ssize(all);
  std::ranges::move(later, std::back_inserter(all));
  std::ranges::inplace_merge(all.begin() + kept, all.begin() + known, all.end(), {},
                             &QuantisedAtom::key);
}

}  // namespace

ModelQuantiser::ModelQuantiser(Model model, PhaseChoice phase, double noise_bitrate)
    : model_(std::move(model)),
      phase_(phase),
      noise_bitrate_(model_.noise.empty() ? 0 : noise_bitrate),
      noise_is_in_sound_(!model_.residual),
      sound_(take_sound(model_)),
      segments_(sound_, kSegmentSeconds) {
  index_model();
}

void ModelQuantiser::index_model() {
  const Atoms& atoms = model_.atoms;
  weights_ = weigh(model_, sound_, segments_);
  atoms_by_time_.resize(atoms.size());
  std::iota(atoms_by_time_.begin(), atoms_by_time_.end(), 0);
  std::ranges::stable_sort(atoms_by_time_, {}, [&](std::uint32_t i) { return atoms.time[i]; });
  const double longest = atoms.empty() ? 0 : std::ranges::max(atoms.duration);
  margin_ = std::max(std::min(longest, kLongestAtom / model_.rate), kLeastMarginSeconds);
}

Quantised ModelQuantiser::at(double log_threshold) const {
  const double threshold = std::exp2(log_threshold);
  Quantised coded;
  const Model tracks = quantise_tracks(threshold, coded);
  const Renderer noise = synthesis::renderer_of(
      model_,
      {.transients = false, .partials = false, .atoms = false, .noise = noise_is_in_sound_});
  std::vector<std::vector<QuantisedAtom>> atoms(segments_.size());
  std::vector<NoisePart> noise_parts(segments_.size());
  for_each_segment(margin_, std::array{synthesis::waveform_renderer(tracks)},
                   [&](std::size_t index, analysis::Segment& segment) {
                     const auto [first, count] = inside(segment);
                     Audio heard(model_.rate, model_.channels, count);
                     if (!model_.atoms.empty()) noise(heard, first);
                     segment.remainder.add(heard, first - segment.first, -1);
                     atoms[index] = own_atoms(index, threshold, coded.unit, segment);
                     if (noise_bitrate_ == 0) return;
                     segment.remainder.add(heard, first - segment.first);
                     noise_parts[index] = fit_noise(model_, segment, noise_bitrate_);
                   });
  std::size_t count = 0;
  for (const auto& part : atoms) count += part.size();
  coded.atoms.reserve(count);
  for (auto& part : atoms) merge_into(coded.atoms, std::move(part));
  coded.noise = quantise_noise(model_, noise_parts, segments_, noise_bitrate_);
  return coded;
}

std::vector<QuantisedAtom> ModelQuantiser::own_atoms(std::size_t index, double threshold, Int unit,
                                                     analysis::Segment& segment) const {
  const Atoms& atoms = model_.atoms;
  const auto [first, count] = inside(segment);
  const auto row_at = [&](double sample) {
    return std::ranges::lower_bound(atoms_by_time_, sample / model_.rate, {},
                                    [&](std::uint32_t i) { return atoms.time[i]; });
  };
  // The neighbours' atoms in the margins are fitted too, or the segment's own would make up for
  // them.
  const bool at_end = first + count == model_.length;
  const std::span rows(row_at(first - (first == 0 ? kLongestAtom : 0)),
                       row_at(first + count + (at_end ? kLongestAtom : 0)));
  Audio remainder = segment.remainder.slice(first - segment.first, count);
  std::vector<QuantisedAtom> own;
  for (auto& [row, atom] :
       quantise_atoms(atoms, rows, weights_.atoms, threshold, unit, remainder, first)) {
    if (segments_.owns(index, atoms.time[row])) own.push_back(std::move(atom));
  }
  std::ranges::stable_sort(own, {}, &QuantisedAtom::key);
  segment.remainder = remainder.slice(segment.first - first, segment.source.length());
  return own;
}

double ModelQuantiser::shrink_to(double bytes, double coarsest) {
  constexpr double kLeastNoiseBitrate = 50;  // b/s; the layer gets no smaller below it
  constexpr double kSlowestShrink = 0.6;     // the factor for each round, so that they are few
  for (;;) {
    const double size = pack(at(coarsest)).size();
    if (size <= kNoiseShare * bytes || (noise_bitrate_ == 0 && model_.onsets.empty())) return size;
    if (noise_bitrate_ < kLeastNoiseBitrate && size <= bytes) return size;
    if (noise_bitrate_ >= kLeastNoiseBitrate) {
      noise_bitrate_ *= std::min(kSlowestShrink, kNoiseShare * bytes / size);
    } else if (!model_.onsets.empty()) {
      model_.onsets.clear();
    } else {
      noise_bitrate_ = 0;
    }
  }
}

void ModelQuantiser::cover_holes(double log_threshold, const Settings& settings) {
  if (model_.atoms.empty() || (model_.partials.empty() && model_.transients.empty())) return;
  track_threshold_ = std::exp2(log_threshold);
  std::vector<Atoms> found(segments_.size());
  {
    Quantised coded;
    const Model tracks = quantise_tracks(*track_threshold_, coded);
    const std::array layers{
        synthesis::waveform_renderer(tracks),
        synthesis::renderer_of(
            model_, {.transients = false, .partials = false, .noise = noise_is_in_sound_})};
    const auto find = std::get<analysis::AtomStage>(analysis::atom_estimators().front().run);
    for_each_segment(kLeastMarginSeconds, layers,
                     [&](std::size_t index, analysis::Segment& segment) {
                       found[index] = find(segment, settings);
                       for (double& time : found[index].time)
                         time += 1.0 * segment.first / model_.rate;
                     });
  }
  for (Atoms& part : found) {
    model_.atoms.append(part, 0, part.size());
    part = {};
  }
  index_model();
}

Model ModelQuantiser::quantise_tracks(double threshold, Quantised& coded) const {
  coded.rate = model_.rate;
  coded.channels = static_cast<Int>(model_.channels);
  coded.length = static_cast<Int>(model_.length);
  coded.source_format = static_cast<Int>(model_.source_format);
  coded.unit = unit_for(threshold, model_, weights_);
  coded.onsets = quantise_onsets(model_);
  // Far from the held threshold, the partials follow after all, so that any rate can be met.
  const double held =
      std::clamp(track_threshold_.value_or(threshold), threshold / 2, threshold * 2);
  coded.transients = quantise_transients(model_, weights_, held, coded.unit);
  const Partials without_phase = quantise_partials(model_, weights_, held, phase_, coded);

  // A partial without its phase sounds like the true one, so nothing should try to cancel it.
  Quantised with_phase = coded;
  std::erase_if(with_phase.partials, [](const QuantisedPartial& p) { return !p.has_phase; });
  Model tracks = restore(with_phase);
  for (std::size_t p = 0; p < without_phase.size(); ++p)
    tracks.partials.push_back(without_phase.at(p));
  return tracks;
}

void ModelQuantiser::for_each_segment(
    double margin, std::span<const Renderer> layers,
    const std::function<void(std::size_t, analysis::Segment&)>& work) const {
  dsp::parallel_for(segments_.size(), [&](std::size_t index) {
    analysis::Segment segment = segments_.cut(index, margin, sound_, model_.onsets);
    if (segment.end == segment.begin) return;
    for (const Renderer& layer : layers) add_layer(segment, layer, -1);
    work(index, segment);
  });
}

}  // namespace partita::coding
