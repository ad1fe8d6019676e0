#include "libmodel/synthesis/residual.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

#include "libmodel/model/rows.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/refit.hpp"
#include "libmodel/vocoder/vocoder.hpp"

namespace partita::synthesis {
namespace {

// The vocoder runs this long before and after a part, which keeps its edges out of it.
constexpr double kRunUpSeconds = 0.5;

PitchCurve curve_from(const PitchCurve& curve, double origin) {
  if (curve.is_constant()) return curve;
  std::vector<PitchCurve::Point> points{{0, curve.at(origin)}};
  for (const auto& [time, ratio] : curve.points()) {
    if (time > origin) points.push_back({time - origin, ratio});
  }
  return PitchCurve(std::move(points));
}

/// The same change, for a sound that begins at `origin` seconds of the source.
Warp warp_from(const Warp& warp, double origin) {
  if (origin == 0) return warp;
  constexpr double kSameAnchor = 1e-9;  // s
  const double target = warp.time.to_target(origin);
  std::vector<TimeMap::Anchor> anchors;
  for (const TimeMap::Anchor& anchor : warp.time.anchors()) {
    if (std::min(anchor.source - origin, anchor.target - target) > kSameAnchor)
      anchors.push_back({anchor.source - origin, anchor.target - target});
  }
  return {anchors.empty() ? TimeMap(warp.time.ratio_at(origin)) : TimeMap(std::move(anchors)),
          curve_from(warp.pitch, origin), curve_from(warp.formant, origin)};
}

}  // namespace

void render_residual(const ModelSource& model, std::size_t first, std::size_t count,
                     const BlockSink& sink) {
  const ModelHeader& head = model.head;
  if (!head.residual || count == 0) return;
  const Warp& warp = head.residual->warp;
  const auto run_up = static_cast<std::size_t>(kRunUpSeconds * head.rate);
  const std::size_t from = first - std::min(first, run_up);
  const std::size_t to = std::min(first + count + run_up, head.length);
  const double origin = warp.time.to_source(static_cast<double>(from) / head.rate);
  const double end = warp.time.to_source(static_cast<double>(to) / head.rate) + kRunUpSeconds;

  AudioSource samples = model.residual;
  const auto sample_at = [&](double time) {
    return static_cast<std::size_t>(std::min<double>(std::round(time * head.rate), samples.length));
  };
  const std::size_t skipped = sample_at(origin);
  samples.length = (to == head.length ? samples.length : sample_at(end)) - skipped;
  samples.read = [&](std::size_t at, std::size_t n) {
    return model.residual.read(skipped + at, n);
  };

  vocoder::Job job;
  job.warp = warp_from(warp, origin);
  job.length = to - from;
  model.scan(RowKind::kOnset, [&](const Rows& rows) {
    for (Onset onset : rows.onsets) {
      onset.time = warp.time.to_source(onset.time) - origin;
      if ((from == 0 || onset.time >= 0) && onset.time + origin < end) job.onsets.push_back(onset);
    }
  });
  std::size_t done = from;
  vocoder::vocode(samples, job, [&](const Audio& block) {
    const std::size_t begin = std::max(done, first);
    const std::size_t stop = std::min(done + block.length(), first + count);
    if (begin < stop) sink(block.slice(static_cast<std::int64_t>(begin - done), stop - begin));
    done += block.length();
  });
}

void render_settled(const ModelSource& model, std::size_t first, std::size_t count,
                    const SettledSink& sink) {
  // Each piece is fitted with the sound around it, so that neighbours agree where they meet.
  constexpr std::size_t kPieceSeconds = 10;
  const ModelHeader& head = model.head;
  const std::size_t piece = kPieceSeconds * head.rate;
  const auto margin = static_cast<std::int64_t>(kRunUpSeconds * head.rate);
  const std::size_t from = first - std::min<std::size_t>(first, margin);
  const std::size_t to = std::min<std::size_t>(first + count + margin, head.length);
  const std::size_t end = first + count;
  std::deque<std::pair<std::int64_t, Audio>> held;  // blocks, each with its first sample
  std::size_t rendered = from;
  render_residual(model, from, to - from, [&](const Audio& block) {
    held.emplace_back(std::exchange(rendered, rendered + block.length()), block);
    while (first < end && rendered >= std::min<std::size_t>(first + piece + margin, to)) {
      const std::size_t length = std::min(piece, end - first);
      const std::int64_t origin = static_cast<std::int64_t>(first) - margin;
      Audio sound(head.rate, head.channels, length + 2 * margin);
      for (const auto& [at, samples] : held) sound.add(samples, at - origin);
      ModelSpan span = span_under(model, origin, sound.length());
      fit_and_subtract(span, sound, origin);
      sink(span, sound.slice(margin, length));
      first += length;
    }
    while (!held.empty() && held.front().first + held.front().second.length() + margin < first)
      held.pop_front();
  });
}

void settle_residual(Model& model) {
  if (has_plain_residual(model)) return;
  const bool has_notes = has_current_notes(model);
  Audio rendered(model.rate, model.channels, model.length);
  render_residual(source_of(model), 0, model.length, collect_into(rendered));
  if (includes_layers(model)) {
    ModelSpan whole{std::move(model), {}};
    std::vector<std::size_t>& rows = whole.rows[RowKind::kPartial];
    rows.resize(whole.model.partials.size());
    std::iota(rows.begin(), rows.end(), 0);
    whole.model.residual.reset();
    fit_and_subtract(whole, rendered, 0);
    model = std::move(whole.model);
  }
  model.residual = Residual{std::move(rendered), {}};
  model.partials.in_residual.clear();
  mark_notes(model, has_notes);
}

}  // namespace partita::synthesis
