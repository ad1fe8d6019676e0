#include "libmodel/coding/encoder/span_coder.hpp"

#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/encoder/noise_fit.hpp"
#include "libmodel/coding/syntax.hpp"

namespace partita::coding {
namespace {

constexpr int kRounds = 2;  // of the noise and then the atoms; a third gains about 1 % of the bits
constexpr int kMostRounds = 6;     // to meet a size
constexpr int kMostCuts = 6;       // of the atoms, to meet it exactly
constexpr int kMostAttempts = 12;  // whole encodings, where the atoms cannot meet it
// The weight of the loudness term against the waveform term. More would match band levels still
// better, but the waveform's error would become audible.
constexpr double kLoudnessShare = 0.7;
constexpr double kNoiseLambda = 0.4;       // of the atoms': a level also predicts the next frames
constexpr double kMostLevelsPerBit = 0.3;  // leaves the atoms room at the lowest rates
// An atom gains more once the loudness term counts, and the more so at low rates. So the rounds
// start at this multiple of the search's lambda, times this power of that lambda.
constexpr double kLift = 1.35, kLiftPower = 0.22;
// Lambda is corrected by this power of the error in size. It must move further to add bits, as few
// unused candidates are left.
constexpr double kElasticityOver = 4, kElasticityUnder = 7;
// A size this near the budget is met by adding or dropping the marginal atoms.
constexpr double kNearOver = 1.03, kNearUnder = 0.99;
constexpr double kLowestCut = 0.4;  // of lambda: weaker atoms may all correct one error

}  // namespace

double CodedSpan::bytes() const {
  double sum = 0;
  for (const std::string& content : contents) sum += content.size();
  return sum;
}

/// One whole encoding. The tracks keep the first lambda. With a `budget`, the lambda of the atoms
/// and the noise then follows the packets' actual size.
class SpanCoder::Attempt {
 public:
  Attempt(SpanCoder& coder, double lambda, std::optional<ByteBudget> budget)
      : context_(coder.context_),
        masking_(coder.masking_),
        budget_(budget),
        lambda_(lambda),
        first_pass_(run_first_pass(coder.empty_)),
        span_(first_pass_->span) {
    if (!coder.shapes_) return;
    atoms::FoundAtoms candidates = first_pass_->take(lambda_);
    masking_.set_error(first_pass_->remainder);
    atoms_.emplace(span_, masking_, *coder.shapes_, std::move(candidates));
    atoms_->settle(lambda_);
  }

  CodedSpan run() {
    CodedSpan result;
    result.searched_lambda = lambda_;
    if (atoms_)
      lambda_ = std::max(
          lambda_ *
              std::clamp(kLift * std::pow(lambda_ / hearing::kUsualLambda, kLiftPower), 0.7, 2.5),
          kLowestLambda);
    const Audio coded = set_waveform();
    if (context_.tools.has_noise && has_room_for_noise()) start_noise(coded);
    if (context_.tools.keeps_unrounded) result.unrounded = unrounded();
    for (int round = 1;; ++round) {
      refine();
      if (budget_ || round == kRounds) pack_all();
      if (budget_ && round == 1) result.first_fill = bytes_ / budget_->target;
      if (round >= kRounds &&
          (!budget_ || !atoms_ || meet_budget(round == kMostRounds || lambda_ == kLowestLambda)))
        break;
      if (budget_ && atoms_) follow_budget(round);
    }
    result.contents = std::move(contents_);
    result.last = std::move(span_.packets[span_.own - 1]);
    return result;
  }

 private:
  [[nodiscard]] bool has_room_for_noise() const { return !budget_ || budget_->for_noise > 0; }

  std::unique_ptr<FirstPass> run_first_pass(const PacketSpan& empty) {
    const std::optional<double> bits =
        budget_ ? std::optional(8 * budget_->target * budget_->for_search) : std::nullopt;
    return best_first_pass(context_, empty, has_room_for_noise(), bits, lambda_);
  }

  /// Renders the tracks and atoms into the masking model, whose incremental updates are not exact.
  Audio set_waveform() {
    Model model;
    model.rate = masking_.rate;
    for (std::size_t p = 0; atoms_ && p < span_.packets.size(); ++p) {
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

  void start_noise(const Audio& coded) {
    masking_.measure_bands();
    Audio lacking = context_.input.sound;
    lacking.add(coded, 0, -1);
    const double seconds = 1.0 * (span_.own_end() - span_.first_sample() + 1) / masking_.rate;
    const double most = budget_ ? budget_->for_noise * kMostLevelsPerBit * 8 * budget_->target /
                                      (seconds * lacking.channels())
                                : HUGE_VAL;
    noise_.emplace(span_, masking_, lacking, NoiseDetail::at(lambda_, most, masking_.rate));
    noise_->round();
    set_noise();
  }

  void set_noise() {
    const Model model = context_.joined(span_, [](const Quantised& packet) {
      Model layers;
      for (const QuantisedOnset& onset : packet.onsets)
        layers.onsets.push_back({.time = 1.0 * onset.sample / packet.rate});
      layers.noise = restore_band_noise(packet);
      return layers;
    });
    masking_.set_noise(context_.rendered(synthesis::noise_renderer(model)));
  }

  /// The atoms come last, so that they are fitted against the exact noise that a decoder will
  /// render.
  void refine() {
    if (noise_) {
      noise_->correct(kNoiseLambda * lambda_);
      set_noise();
    }
    if (!atoms_) return;
    if (lambda_ != steps_lambda_) atoms_->choose_steps(steps_lambda_ = lambda_);
    atoms_->round(lambda_, noise_ ? kLoudnessShare : 0);
    atoms_->write(lambda_);
  }

  void follow_budget(int round) {
    // Atoms are better left out at the end than taken in, so a late round aims a little high.
    const double fill = round_bytes_ / budget_->target / (round < kRounds ? 1.005 : 1.012);
    const double factor = std::pow(fill, fill < 1 ? kElasticityUnder : kElasticityOver);
    lambda_ = std::clamp(lambda_ * std::clamp(factor, 0.1, 5.0), kLowestLambda, kHighestLambda);
  }

  /// Adds or drops the marginal atoms, if the size is near the budget or this is the last round.
  /// Returns whether the span is done.
  bool meet_budget(bool is_last) {
    if (!is_last && (bytes_ < kNearUnder * budget_->least || bytes_ > kNearOver * budget_->most))
      return false;
    double cut = lambda_;
    double too_low = kLowestCut * lambda_;
    double too_high = HUGE_VAL;
    for (int n = 0; n <= kMostCuts; ++n) {
      if (bytes_ >= budget_->least && bytes_ <= budget_->most) return true;
      (bytes_ > budget_->most ? too_low : too_high) = cut;
      const double wanted = atoms_->bits(cut) + 8 * (budget_->target - bytes_) * (1 + 0.1 * n);
      double next = std::max(
          lambda_for([&](double lambda) { return atoms_->bits(lambda); }, wanted), too_low);
      if (next >= too_high) next = std::sqrt(too_low * too_high);
      if (n == kMostCuts || atoms_->bits(next) == atoms_->bits(cut)) break;
      write_atoms(cut = next);
    }
    if (is_last && cut != too_high) write_atoms(too_high);
    return is_last;
  }

  void write_atoms(double lambda) {
    atoms_->write(lambda);
    const double before = round_bytes_;
    pack_all();
    round_bytes_ = before;
  }

  void pack_all() {
    contents_.resize(span_.own);
    dsp::parallel_for(span_.own, [&](std::size_t p) { contents_[p] = pack(span_.packets[p]); });
    bytes_ = 0;
    for (const std::string& content : contents_) bytes_ += content.size();
    round_bytes_ = bytes_;
  }

  [[nodiscard]] std::vector<Model> unrounded() const {
    std::vector<Model> models;
    for (std::size_t p = 0; p < span_.own; ++p) {
      Model& model = models.emplace_back(restore(span_.packets[p]));
      if (atoms_) model.atoms = atoms_->layer(p);
      if (noise_) model.noise = noise_->layer(p);
    }
    return models;
  }

  const SpanContext& context_;
  MaskingModel& masking_;
  std::optional<ByteBudget> budget_;
  double lambda_;
  std::unique_ptr<FirstPass> first_pass_;
  PacketSpan& span_;
  std::optional<AtomFit> atoms_;
  std::optional<BandNoiseFit> noise_;
  double steps_lambda_ = 0;  ///< the lambda that the atoms' steps were set for
  std::vector<std::string> contents_;
  double bytes_ = 0, round_bytes_ = 0;  ///< of those, and of the last round before any cut
};

SpanCoder::SpanCoder(const PacketSpan& span, const SpanInput& input, const CodingTools& tools,
                     const Quantised* before)
    : empty_(span),
      masking_(input.extrapolated(input.sound), input.first, input.level_at),
      context_{input, tools, before, masking_} {
  if (!tools.scales.empty()) shapes_.emplace(masking_, tools.scales);
}

std::function<double(double)> SpanCoder::perceptual_entropy() const {
  return masking_.perceptual_entropy(empty_.first_sample(), empty_.own_end());
}

CodedSpan SpanCoder::at_lambda(double lambda) { return Attempt(*this, lambda, std::nullopt).run(); }

CodedSpan SpanCoder::within(ByteBudget budget, double lambda) {
  std::optional<CodedSpan> best;
  double too_low = 0;
  double too_high = HUGE_VAL;
  for (int n = 0; n < kMostAttempts && budget.most > 0; ++n) {
    CodedSpan coded = Attempt(*this, lambda, budget).run();
    const double size = coded.bytes();
    const bool fits = size <= budget.most;
    (fits ? too_high : too_low) = lambda;
    const bool is_exact = coded.searched_lambda == kLowestLambda;
    if (fits && (!best || size > best->bytes())) best = std::move(coded);
    // With atoms, each attempt has had its own search, and a third would do no better.
    if (fits && (size >= budget.least || is_exact ||
                 (shapes_ && n > 0 && (too_low == 0 || size > 0.97 * budget.target))))
      break;
    const double fill = size / budget.target;
    budget.for_search *= std::clamp(1 / fill, 0.5, 2.0);
    if (!best) budget.for_noise *= n + 2 >= kMostAttempts ? 0 : std::min(1 / fill, 0.8);
    lambda *= std::clamp(std::pow(fill, kElasticityOver), 0.01, 100.0) * (best ? 1 : 2);
    if (lambda <= too_low || lambda >= too_high) lambda = std::sqrt(too_low * too_high);
    lambda = std::clamp(lambda, kLowestLambda, kHighestLambda);
  }
  if (best) return *std::move(best);
  CodedSpan nothing{{}, empty_.packets[empty_.own - 1], {}, kHighestLambda, 1};
  for (Quantised packet : std::span(empty_.packets).first(empty_.own)) {
    nothing.contents.push_back(pack(packet));
    if (context_.tools.keeps_unrounded) nothing.unrounded.push_back(restore(packet));
  }
  return nothing;
}

}  // namespace partita::coding
