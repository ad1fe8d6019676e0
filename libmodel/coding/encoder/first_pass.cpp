#include "libmodel/coding/encoder/first_pass.hpp"

#include <numeric>

#include "libmodel/coding/encoder/tracks.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/coding/syntax.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::coding {
namespace {

constexpr double kLambdaSlack = 0.75;      // a search also serves a lambda this much lower
constexpr int kDeepestSearch = 1000;       // a factor on lambda
constexpr double kSearchElasticity = 1.8;  // lambda falls as this power of the bits
// A harmonic series must save this share of a packet's rate-distortion cost, since the later refits
// gain less where there is one.
constexpr double kLeastSaving = 0.02;
// One that stops at a packet's edge leaves a fade for the atoms, so the neighbours count this much.
constexpr double kNeighbourShare = 0.2;

}  // namespace

Model SpanContext::joined(const PacketSpan& span,
                          const std::function<Model(const Quantised&)>& layers) const {
  std::vector<const Quantised*> packets;
  if (before != nullptr) packets.push_back(before);
  for (const Quantised& packet : span.packets) packets.push_back(&packet);
  return coding::joined(packets, layers);
}

Audio SpanContext::rendered(const synthesis::Renderer& layers) const {
  const Int from = std::max<Int>(masking.first, 0);
  Audio inside(masking.rate, input.sound.channels(), input.end - from);
  synthesis::mix_into(inside, layers, 1, from);
  return inside.slice(masking.first - from, input.sound.length());
}

FirstPass::FirstPass(const SpanContext& context, PacketSpan with_tracks, Partials true_forms,
                     bool adopts_atoms)
    : span(std::move(with_tracks)),
      without_phase(std::move(true_forms)),
      adopts(adopts_atoms),
      remainder(context.input.waveform()),
      context_(context),
      atoms_(span, context.masking, context.tools.scales, remainder),
      track_bits_(span.packets.size()) {
  // A partial coded without its phase sounds like the true one, so the true one is subtracted, and
  // no atoms are spent on the difference.
  Model model = context.joined(span, [](Quantised packet) {
    std::erase_if(packet.partials, [](const QuantisedPartial& p) { return !p.has_phase; });
    packet.band_noise = {};
    return restore(packet);
  });
  for (std::size_t p = 0; p < without_phase.size(); ++p)
    model.partials.push_back(without_phase.at(p));
  tracks = context.rendered(synthesis::waveform_renderer(model));
  remainder.add(tracks, 0, -1);
  remainder = context.input.extrapolated(std::move(remainder));
  dsp::parallel_for(span.packets.size(),
                    [&](std::size_t p) { track_bits_[p] = 8.0 * pack(span.packets[p]).size(); });
}

void FirstPass::search(double lambda) {
  if (context_.tools.scales.empty() || lambda >= lowest_lambda_) return;
  // The pursuit's kernels are truncated, so it misses atoms if it goes very deep at once.
  if (kDeepestSearch * lambda < std::min(lowest_lambda_, hearing::kUsualLambda))
    search(std::sqrt(kDeepestSearch) * lambda);
  if (adopts && lowest_lambda_ == HUGE_VAL) atoms_.adopt(context_.input.parts.atoms);
  lowest_lambda_ = lambda;
  atoms_.pursue(least_gain(remainder.channels()) * lambda);
}

bool FirstPass::deepen(double lambda) {
  if (context_.tools.scales.empty() || lambda > kLambdaSlack * lowest_lambda_) return false;
  search(lambda);
  return true;
}

double FirstPass::bits(double lambda) const {
  // Under what was searched, the atoms' bits are extrapolated.
  const double known = std::max(lambda, lowest_lambda_);
  double atom_bits = 0;
  for (std::size_t p = 0; p < span.own; ++p) atom_bits += atoms_.bits(p, known);
  return std::reduce(track_bits_.begin(), track_bits_.begin() + span.own) +
         (atom_bits > 0 ? atom_bits * std::pow(known / lambda, 1 / kSearchElasticity) : 0);
}

std::vector<double> FirstPass::costs() {
  context_.masking.set_error(remainder);
  const double lambda = lowest_lambda_;
  std::vector<double> costs(span.packets.size());
  dsp::parallel_for(costs.size(), [&](std::size_t p) {
    costs[p] =
        context_.masking.waveform_cost(span.packets[p].first_sample(), span.end_of(p)) / lambda +
        track_bits_[p] + atoms_.bits(p, lambda);
  });
  return costs;
}

atoms::FoundAtoms FirstPass::take(double lambda) {
  atoms::FoundAtoms taken = atoms_.take(least_gain(remainder.channels()) * lambda);
  context_.input.silence_outside(remainder);
  return taken;
}

std::unique_ptr<FirstPass> first_pass_at(const SpanContext& context, PacketSpan span,
                                         const Room& room, double lambda) {
  const Model& parts = context.input.parts;
  if (room.for_onsets) quantise_onsets(parts, span);
  quantise_transients(parts, context.masking, lambda, span);
  // A model that fits is best coded as it is. In fewer bits, atoms that are searched anew do
  // better.
  const bool yields = !room.for_model && !context.tools.scales.empty();
  Partials without_phase = quantise_partials(
      parts, context.masking, {lambda, context.tools.phase, yields, room.bits}, span);
  auto pass = std::make_unique<FirstPass>(context, std::move(span), std::move(without_phase),
                                          room.for_model);
  pass->search(lambda);
  return pass;
}

bool try_series(std::unique_ptr<FirstPass>& plain, const SpanContext& context, double lambda) {
  const Model& parts = context.input.parts;
  const CodingTools& tools = context.tools;
  if (parts.voices.empty() || tools.scales.empty() || tools.phase == PhaseChoice::kNever ||
      tools.effort == 0 || lambda == kLowestLambda)
    return false;
  const PacketSpan& span = plain->span;
  const Partials& without_phase = plain->without_phase;
  PacketSpan with_series = span;
  for (Quantised& packet : with_series.packets) drop_voices(packet);
  quantise_series(parts.voices, FirstPass(context, with_series, without_phase, false).remainder,
                  context.masking, lambda, with_series);
  if (std::ranges::all_of(with_series.packets, [](const Quantised& p) { return p.series.empty(); }))
    return false;
  auto voiced = std::make_unique<FirstPass>(context, with_series, without_phase, false);
  voiced->search(plain->lowest_lambda());
  const std::vector<double> costs = plain->costs();
  std::vector<double> saved = voiced->costs();
  std::ranges::transform(costs, saved, saved.begin(), std::minus{});
  std::size_t refused = 0;
  for (std::size_t p = 0; p < saved.size(); ++p) {
    const double beside = saved[p - (p > 0)] + saved[std::min(p + 1, saved.size() - 1)];
    if (saved[p] + kNeighbourShare * beside > kLeastSaving * costs[p] &&
        !with_series.packets[p].series.empty())
      continue;
    with_series.packets[p] = span.packets[p];
    ++refused;
  }
  if (refused == saved.size()) return false;
  if (refused > 0) voiced = std::make_unique<FirstPass>(context, with_series, without_phase, false);
  plain = std::move(voiced);
  plain->deepen(lambda);
  return true;
}

}  // namespace partita::coding
