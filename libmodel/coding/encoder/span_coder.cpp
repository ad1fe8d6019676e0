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
// How much an error of loudness counts beside one of the waveform. More would match the levels
// still better, but at the cost of the waveform, which the ear also follows.
constexpr double kLoudnessShare = 0.7;
constexpr double kNoisePrice = 0.4;  // of the atoms': a level's bits also serve the next frames
constexpr double kMostLevelsPerBit = 0.3;  // leaves the atoms room at the lowest rates
// An atom gains more once loudness counts, and the more so at low rates. So the rounds start at
// this multiple of the search's price, times this power of that price.
constexpr double kLift = 1.35, kLiftPower = 0.22;
// The price follows this power of the size. It must go further to add bits, as few atoms are left.
constexpr double kElasticityOver = 4, kElasticityUnder = 7;
// A size this near is met by taking or leaving the atoms that only just pay.
constexpr double kNearOver = 1.03, kNearUnder = 0.99;
constexpr double kLowestCut = 0.4;  // of the price: fainter atoms may be mending the same error

}  // namespace

double CodedSpan::bytes() const {
  double sum = 0;
  for (const std::string& content : contents) sum += content.size();
  return sum;
}

/// One whole encoding. The tracks keep the price that it starts from. With `room`, the price of the
/// atoms and the noise then follows what the packets really take.
class SpanCoder::Attempt {
 public:
  Attempt(SpanCoder& coder, double price, std::optional<Room> room)
      : setting_(coder.setting_),
        ear_(coder.ear_),
        room_(room),
        price_(price),
        draft_(first_draft(coder.empty_)),
        span_(draft_->span) {
    if (!coder.shapes_) return;
    Candidates candidates = draft_->take(price_);
    ear_.hear_error(draft_->remainder);
    atoms_.emplace(span_, ear_, *coder.shapes_, std::move(candidates));
    atoms_->settle(price_);
  }

  CodedSpan run() {
    CodedSpan result;
    result.searched_price = price_;
    if (atoms_)
      price_ = std::max(
          price_ * std::clamp(kLift * std::pow(price_ / kUsualPrice, kLiftPower), 0.7, 2.5),
          kLowestPrice);
    const Audio coded = hear_waveform();
    if (setting_.recipe.has_noise && has_room_for_noise()) start_noise(coded);
    if (setting_.recipe.keeps_unrounded) result.unrounded = unrounded();
    for (int round = 1;; ++round) {
      refine();
      if (room_ || round == kRounds) pack_all();
      if (room_ && round == 1) result.first_fill = bytes_ / room_->aim;
      if (round >= kRounds &&
          (!room_ || !atoms_ || meet_room(round == kMostRounds || price_ == kLowestPrice)))
        break;
      if (room_ && atoms_) follow_room(round);
    }
    result.contents = std::move(contents_);
    result.last = std::move(span_.packets[span_.own - 1]);
    return result;
  }

 private:
  [[nodiscard]] bool has_room_for_noise() const { return !room_ || room_->for_noise > 0; }

  std::unique_ptr<Draft> first_draft(const Span& empty) {
    const std::optional<double> bits =
        room_ ? std::optional(8 * room_->aim * room_->for_search) : std::nullopt;
    return best_draft(setting_, empty, has_room_for_noise(), bits, price_);
  }

  /// Renders the tracks and the atoms for the ear, whose own account of them is not exact.
  Audio hear_waveform() {
    Model model;
    model.rate = ear_.rate;
    for (std::size_t p = 0; atoms_ && p < span_.packets.size(); ++p) {
      const Atoms atoms = atoms_->layer(p);
      model.atoms.append(atoms, 0, atoms.size());
    }
    Audio coded = setting_.rendered(synthesis::atom_renderer(model));
    coded.add(draft_->tracks);
    Audio error = setting_.material.waveform();
    error.add(coded, 0, -1);
    ear_.hear_error(error);
    // Outside the sound, the ear hears just what it expects.
    Audio heard = setting_.material.run_on(setting_.material.sound);
    heard.add(setting_.material.sound, 0, -1);
    heard.add(coded);
    ear_.hear_waveform(heard);
    return coded;
  }

  void start_noise(const Audio& coded) {
    ear_.measure_bands();
    Audio lacking = setting_.material.sound;
    lacking.add(coded, 0, -1);
    const double seconds = 1.0 * (span_.own_end() - span_.first_sample() + 1) / ear_.rate;
    const double most = room_ ? room_->for_noise * kMostLevelsPerBit * 8 * room_->aim /
                                    (seconds * lacking.channels())
                              : HUGE_VAL;
    noise_.emplace(span_, ear_, lacking, NoiseDetail::at(price_, most, ear_.rate));
    noise_->round();
    hear_noise();
  }

  void hear_noise() {
    const Model model = setting_.joined(span_, [](const Quantised& packet) {
      Model layers;
      for (const QuantisedOnset& onset : packet.onsets)
        layers.onsets.push_back({.time = 1.0 * onset.sample / packet.rate});
      layers.noise = restore_band_noise(packet);
      return layers;
    });
    ear_.hear_noise(setting_.rendered(synthesis::noise_renderer(model)));
  }

  /// The atoms come last, so that they meet the very noise that a decoder will render.
  void refine() {
    if (noise_) {
      noise_->correct(kNoisePrice * price_);
      hear_noise();
    }
    if (!atoms_) return;
    if (price_ != steps_price_) atoms_->choose_steps(steps_price_ = price_);
    atoms_->round(price_, noise_ ? kLoudnessShare : 0);
    atoms_->write(price_);
  }

  void follow_room(int round) {
    // Atoms are better left out at the end than taken in, so a late round aims a little high.
    const double fill = round_bytes_ / room_->aim / (round < kRounds ? 1.005 : 1.012);
    const double factor = std::pow(fill, fill < 1 ? kElasticityUnder : kElasticityOver);
    price_ = std::clamp(price_ * std::clamp(factor, 0.1, 5.0), kLowestPrice, kHighestPrice);
  }

  /// Takes or leaves the atoms that only just pay, if the size is near or this is the last chance.
  /// Returns whether the work is over.
  bool meet_room(bool is_last) {
    if (!is_last && (bytes_ < kNearUnder * room_->least || bytes_ > kNearOver * room_->most))
      return false;
    double cut = price_;
    double too_low = kLowestCut * price_;
    double too_high = HUGE_VAL;
    for (int n = 0; n <= kMostCuts; ++n) {
      if (bytes_ >= room_->least && bytes_ <= room_->most) return true;
      (bytes_ > room_->most ? too_low : too_high) = cut;
      const double wanted = atoms_->bits(cut) + 8 * (room_->aim - bytes_) * (1 + 0.1 * n);
      double next =
          std::max(price_for([&](double price) { return atoms_->bits(price); }, wanted), too_low);
      if (next >= too_high) next = std::sqrt(too_low * too_high);
      if (n == kMostCuts || atoms_->bits(next) == atoms_->bits(cut)) break;
      write_atoms(cut = next);
    }
    if (is_last && cut != too_high) write_atoms(too_high);
    return is_last;
  }

  void write_atoms(double price) {
    atoms_->write(price);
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

  const Setting& setting_;
  Ear& ear_;
  std::optional<Room> room_;
  double price_;
  std::unique_ptr<Draft> draft_;
  Span& span_;
  std::optional<AtomFit> atoms_;
  std::optional<NoiseFit> noise_;
  double steps_price_ = 0;  ///< the price that the atoms' steps suit
  std::vector<std::string> contents_;
  double bytes_ = 0, round_bytes_ = 0;  ///< of those, and of the last round before any cut
};

SpanCoder::SpanCoder(const Span& span, const Material& material, const Recipe& recipe,
                     const Quantised* before)
    : empty_(span),
      ear_(material.run_on(material.sound), material.first, material.level_at),
      setting_{material, recipe, before, ear_} {
  if (!recipe.scales.empty()) shapes_.emplace(ear_, recipe.scales);
}

std::function<double(double)> SpanCoder::demand() const {
  return ear_.demand(empty_.first_sample(), empty_.own_end());
}

CodedSpan SpanCoder::at_price(double price) { return Attempt(*this, price, std::nullopt).run(); }

CodedSpan SpanCoder::within(Room room, double price) {
  std::optional<CodedSpan> best;
  double too_low = 0;
  double too_high = HUGE_VAL;
  for (int n = 0; n < kMostAttempts && room.most > 0; ++n) {
    CodedSpan coded = Attempt(*this, price, room).run();
    const double size = coded.bytes();
    const bool fits = size <= room.most;
    (fits ? too_high : too_low) = price;
    const bool is_exact = coded.searched_price == kLowestPrice;
    if (fits && (!best || size > best->bytes())) best = std::move(coded);
    // With atoms, each attempt has had its own search, and a third would do no better.
    if (fits && (size >= room.least || is_exact ||
                 (shapes_ && n > 0 && (too_low == 0 || size > 0.97 * room.aim))))
      break;
    const double fill = size / room.aim;
    room.for_search *= std::clamp(1 / fill, 0.5, 2.0);
    if (!best) room.for_noise *= n + 2 >= kMostAttempts ? 0 : std::min(1 / fill, 0.8);
    price *= std::clamp(std::pow(fill, kElasticityOver), 0.01, 100.0) * (best ? 1 : 2);
    if (price <= too_low || price >= too_high) price = std::sqrt(too_low * too_high);
    price = std::clamp(price, kLowestPrice, kHighestPrice);
  }
  if (best) return *std::move(best);
  CodedSpan nothing{{}, empty_.packets[empty_.own - 1], {}, kHighestPrice, 1};
  for (Quantised packet : std::span(empty_.packets).first(empty_.own)) {
    nothing.contents.push_back(pack(packet));
    if (setting_.recipe.keeps_unrounded) nothing.unrounded.push_back(restore(packet));
  }
  return nothing;
}

}  // namespace partita::coding
