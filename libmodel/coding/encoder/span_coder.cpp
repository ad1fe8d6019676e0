#include "libmodel/coding/encoder/span_coder.hpp"

#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/syntax.hpp"
#include "libmodel/dsp/energy.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::coding {
namespace {

// Above the analysis's. It costs the loud parts some SNR, and evens out the noise-to-mask ratio.
constexpr double kCoderWhitening = 0.8;
// Lowers the threshold in quiet by 4 dB, for the sake of the gaps between drums.
constexpr double kLevelShare = 0.6;
constexpr double kNoiseLambda = 0.4;       // of the atoms': a level also predicts the next frames
constexpr double kMostLevelsPerBit = 0.3;  // leaves the atoms room at the lowest rates
// An atom gains more once the loudness term counts, and the more so at low rates. So the rounds
// use this multiple of the search's lambda, times this power of that lambda.
constexpr double kLift = 1.3, kLiftPower = 0.22;
// In a round, lambda goes as these powers of the size. It must move further to add bits, as few
// unused candidates are left.
constexpr double kElasticityUp = 3.8, kElasticityDown = 5.7;
// Within this factor of their own lambda, the atoms can make up for tracks or candidates.
constexpr double kLambdaRange = 6;

double lifted(double lambda) {
  return lambda *
         std::clamp(kLift * std::pow(lambda / hearing::kUsualLambda, kLiftPower), 0.7, 2.5);
}

}  // namespace

double CodedSpan::bytes() const {
  double sum = 0;
  for (const std::string& content : contents) sum += content.size();
  return sum;
}

SpanCoder::SpanCoder(const PacketSpan& span, const SpanInput& input, const CodingTools& tools,
                     const Quantised* before, const Calibration& calibration)
    : empty_(span),
      masking_(
          input.extrapolated(input.sound), input.first,
          [&](Int at) { return kLevelShare * input.level_at(at); }, kCoderWhitening),
      context_{input, tools, before, masking_},
      perceptual_entropy_(masking_.perceptual_entropy(span.first_sample(), span.own_end())),
      calibration_(calibration) {
  if (!tools.scales.empty()) shapes_.emplace(masking_, tools.scales);
}

double SpanCoder::range() const { return shapes_ ? kLambdaRange : 1.01; }

bool SpanCoder::serves(double lambda) const {
  // All ample rates give one stream, whatever way the search took.
  if (lambda == kLowestLambda) return start_lambda_ == kLowestLambda;
  return lambda * range() >= fit_lambda_ && lambda <= fit_lambda_ * range();
}

double SpanCoder::expected_bytes(double lambda) const {
  if (!first_pass_) return calibration_.of_entropy * perceptual_entropy_(lambda) / 8;
  if (rounds_ == 0) return calibration_.of_search * first_pass_->bits(lambda) / 8;
  if (is_trimming_)
    return coded_.bytes() +
           (atoms_->bits(lifted(lambda)) - atoms_->bits(lifted(coded_.lambda))) / 8;
  const double elasticity = lambda < coded_.lambda ? kElasticityDown : kElasticityUp;
  return coded_.bytes() * std::pow(coded_.lambda / lambda, 1 / elasticity);
}

void SpanCoder::step(double lambda) {
  if (is_trimming_) return pack_all(lambda);
  if (rounds_ > 0) return round(lambda);
  if (first_pass_->deepen(lambda)) return;
  if (!std::exchange(has_tried_series_, true) && try_series(first_pass_, context_, lambda)) return;
  const double estimate = first_pass_->bits(lambda);
  start_rounds(lambda);
  round(lambda);
  calibration_ = {8 * coded_.bytes() / (perceptual_entropy_(lambda) + 1),
                  8 * coded_.bytes() / estimate};
}

/// For each channel and second. It falls if the span has to start again with a higher lambda.
double SpanCoder::most_noise_levels() const {
  const double seconds = (empty_.own_end() - empty_.first_sample() + 1.0) / masking_.rate;
  return kMostLevelsPerBit * 8 * room_ * std::min(first_lambda_ / start_lambda_, 1.0) /
         (seconds * masking_.channels.size());
}

Room SpanCoder::room_at(double lambda) const {
  // An atom or a knot takes about 12 bits for its place, and 10 for each channel.
  const Model& parts = context_.input.parts;
  const double model_bits =
      (12.0 + 10 * masking_.channels.size()) * (parts.atoms.size() + parts.partials.knots.size());
  const double bits = room_ < HUGE_VAL ? 8 * room_ : perceptual_entropy_(lambda);
  // The onsets only serve the noise.
  return {NoiseDetail::fits(most_noise_levels()), model_bits < bits, 8 * room_};
}

void SpanCoder::start(double lambda) {
  if (!first_pass_) first_lambda_ = lambda;
  start_lambda_ = fit_lambda_ = lambda;
  has_tried_series_ = is_trimming_ = false;
  rounds_ = 0;
  atoms_.reset();
  noise_.reset();
  first_pass_.reset();
  first_pass_ = first_pass_at(context_, empty_, room_at(lambda), lambda);
  while (!shapes_ && !is_finished()) step(lambda);  // no later step could change the size
}

void SpanCoder::start_rounds(double lambda) {
  PacketSpan& span = first_pass_->span;
  fit_lambda_ = lambda;
  if (shapes_) {
    atoms_.emplace(span, masking_, *shapes_, first_pass_->take(lambda));
    if (context_.tools.effort > 0) {
      masking_.set_error(first_pass_->remainder);
      atoms_->settle();
    }
  }
  const Audio coded = set_waveform();
  if (context_.tools.has_noise && NoiseDetail::fits(most_noise_levels())) {
    masking_.measure_bands();
    Audio lacking = context_.input.sound;
    lacking.add(coded, 0, -1);
    noise_.emplace(span, masking_, lacking,
                   NoiseDetail::at(lifted(lambda), most_noise_levels(), masking_.rate));
    // So far a level has only its prior, which has a tenth of its weight.
    noise_->correct(kNoiseLambda * lifted(lambda) / 10);
    set_noise();
  }
  coded_.unrounded.clear();
  for (std::size_t p = 0; context_.tools.keeps_unrounded && p < span.own; ++p) {
    Model& model = coded_.unrounded.emplace_back(restore(span.packets[p]));
    if (atoms_) model.atoms = atoms_->layer(p);
    if (noise_) model.noise = noise_->layer(p);
  }
}

/// The atoms come last, so that they are fitted against the exact noise that a decoder will render.
void SpanCoder::round(double lambda) {
  if (noise_ && rounds_ > 0) {
    noise_->correct(kNoiseLambda * lifted(lambda));
    set_noise();
  }
  if (atoms_) {
    if (rounds_ == 0 || lambda != coded_.lambda) atoms_->choose_steps(lifted(lambda));
    atoms_->round(lifted(lambda), noise_ ? 1 : 0);
  }
  ++rounds_;
  pack_all(lambda);
}

void SpanCoder::pack_all(double lambda) {
  PacketSpan& span = first_pass_->span;
  if (atoms_) atoms_->write(lifted(lambda));
  coded_.contents.resize(span.own);
  dsp::parallel_for(span.own, [&](std::size_t p) { coded_.contents[p] = pack(span.packets[p]); });
  coded_.last = span.packets[span.own - 1];
  coded_.lambda = lambda;
}

/// Renders the tracks and atoms into the masking model, whose incremental updates are not exact.
Audio SpanCoder::set_waveform() {
  Model model;
  model.rate = masking_.rate;
  for (std::size_t p = 0; atoms_ && p < empty_.packets.size(); ++p) {
    const Atoms atoms = atoms_->layer(p);
    model.atoms.append(atoms, 0, atoms.size());
  }
  Audio coded = context_.rendered(synthesis::atom_renderer(model));
  coded.add(first_pass_->tracks);
  Audio error = context_.input.waveform();
  error.add(coded, 0, -1);
  masking_.set_error(error);
  // Outside the recording the output is made equal to the target, so that it has no error there.
  Audio heard = context_.input.extrapolated(context_.input.sound);
  heard.add(context_.input.sound, 0, -1);
  heard.add(coded);
  masking_.set_waveform(heard);
  return coded;
}

void SpanCoder::set_noise() {
  const Model model = context_.joined(first_pass_->span, [](const Quantised& packet) {
    Model layers;
    for (const QuantisedOnset& onset : packet.onsets)
      layers.onsets.push_back({.time = 1.0 * onset.sample / packet.rate});
    layers.noise = restore_band_noise(packet);
    return layers;
  });
  masking_.set_noise(context_.rendered(synthesis::noise_renderer(model)));
}

CodedSpan SpanCoder::empty() const {
  CodedSpan nothing{{}, empty_.packets[empty_.own - 1], {}};
  for (Quantised packet : std::span(empty_.packets).first(empty_.own)) {
    nothing.contents.push_back(pack(packet));
    if (context_.tools.keeps_unrounded) nothing.unrounded.push_back(restore(packet));
  }
  return nothing;
}

bool SpanCoder::is_lost(const CodedSpan& coded) const {
  PacketSpan span = empty_;
  for (std::size_t p = 0; p < span.own; ++p)
    span.packets[p] = unpack(coded.contents[p], span.packets[p], span.packets[p].number);
  const Model model = context_.joined(span, restore);
  const auto energy = [&](const Audio& sound) {
    return dsp::energy_of(
        sound.slice(span.first_sample() - masking_.first, span.own_end() - span.first_sample()));
  };
  return 4 * energy(context_.rendered(synthesis::renderer_of(model, {}))) <
         energy(context_.input.sound);
}

}  // namespace partita::coding
