#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>

#include <partita/analysis.hpp>
#include <partita/error.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/coding/series.hpp"
#include "libmodel/coding/syntax.hpp"
#include "tests/support/partials.hpp"
#include "tests/support/signals.hpp"

namespace partita::coding {
namespace {

using dsp::kTau;
using namespace test;

/// Draws any model that a stream can hold, with values of every size.
class Draw {
 public:
  explicit Draw(unsigned seed) : random_(seed) {}

  Quantised model() {
    Quantised model;
    model.version = version_ = within({1, 2});
    model.rate = within({8000, 192000});
    model.channels = channels_ = within({1, 5});
    model.length = version_ == 1 ? within({0, 200000}) : model.rate;
    model.source_format = within({0, 6});
    model.unit = version_ == 1 ? within({-900, 900}) : 0;
    for (Int n = within({0, 4}), at = within({-99, 99}); n > 0; --n, at += within({0, 9999})) {
      model.onsets.push_back({at, within({0, 1}) == 1, within({0, 65535})});
    }
    model.transients.resize(within({0, 3}));
    for (auto& transient : model.transients) {
      transient = {within(kSampleBounds), within({0, 600}), within({0, 600}), {}};
      for (Int n = within({1, 4}), at = 0; n > 0; --n)
        transient.sinusoids.push_back({at += within({0, 999}), phasor()});
    }
    model.voices.resize(within({0, 2}));
    for (auto& voice : model.voices) {
      for (Int n = within({1, 5}), at = -9; n > 0; --n)
        voice.push_back({at += within({1, 99}), within(kIndexBounds)});
    }
    for (Int n = within({0, 4}); n > 0; --n) model.partials.push_back(partial(model));
    for (Int n = within({0, 60}); n > 0; --n) {
      const Int scale = within(kScaleBounds);
      const Int hop = Int{1} << (scale - 2);
      model.atoms.push_back({within({-1, model.length / hop}) * hop,
                             scale,
                             within({0, 2 * hop - 1}),
                             {within({0, 1}) * within({-512, 512}), 0, within({0, 1})},
                             phasor()});
    }
    std::ranges::stable_sort(model.atoms, {}, &QuantisedAtom::key);
    if (version_ == 2) add_second_version(model);
    if (version_ == 1 && within({0, 2}) > 0) model.noise = noise();
    return model;
  }

 private:
  Int within(Bounds bounds) {
    const Int span = (bounds.most - bounds.least) >> (random_() % 2 == 0 ? 0 : random_() % 24);
    return bounds.least + std::uniform_int_distribution<Int>(0, span)(random_);
  }
  std::vector<Int> several(Int count, Bounds bounds) {
    std::vector<Int> values(count);
    for (Int& value : values) value = within(bounds);
    return values;
  }

  QuantisedPhasor phasor() {
    const Int magnitude = within(kMagnitudeBounds);
    return {within({0, channels_ - 1}), magnitude, within({0, 4 * magnitude - 1}),
            several(2 * channels_ - 2, kSideBounds), version_ == 1 ? 0 : within(kStepBounds)};
  }

  void add_second_version(Quantised& model) {
    std::erase_if(model.atoms,
                  [&](const QuantisedAtom& a) { return a.centre < 0 || a.centre >= model.length; });
    const auto same = [](const auto& a, const auto& b) { return a.key() == b.key(); };
    model.atoms.erase(std::unique(model.atoms.begin(), model.atoms.end(), same), model.atoms.end());
    for (QuantisedAtom& atom : model.atoms) {
      const StepCell cell(atom, model);
      atom.fine = {};
      atom.phasor.step = cell.time * cell.band - 90;
    }
    for (const auto& points : model.voices) {
      QuantisedSeries& series =
          model.series.emplace_back(QuantisedSeries{points, std::vector<QuantisedHarmonic>(3)});
      QuantisedHarmonic& used = series.harmonics[within({0, 2})];
      used = {
          within(kStepBounds), several(channels_ * std::ssize(points), kHarmonicMagnitudes), {}};
      for (const Int magnitude : used.magnitudes)
        used.turns.push_back(within({0, phase_steps_at(magnitude) - 1}) -
                             phase_steps_at(magnitude) / 2);
    }
    model.band_noise = {within(kBandCounts), within(kLevelSteps), {}};
    for (Int n = within({1, 6}), at = -1; n > 0; --n) {
      BandFrame frame{
          at += within({1, 99}), {}, several(within({0, 1}) * 10 * (channels_ - 1), {-4, 4})};
      for (Int c = 0; c < channels_; ++c)
        frame.deltas.push_back(several(within({0, 1}) * model.band_noise.bands, kDeltaBounds));
      model.band_noise.frames.push_back(frame);
    }
  }

  QuantisedPartial partial(const Quantised& model) {
    QuantisedPartial partial{within(kPrecisionBounds),
                             within({0, 40}),
                             within({0, 1}) == 1,
                             within({0, 1}) == 1,
                             within({-5, 999}),
                             within({-1, std::ssize(model.voices) - 1}),
                             within({-1, 99}),
                             within({-1, std::ssize(model.onsets) - 1}),
                             {}};
    const Int half = phase_steps(partial.precision) / 2;
    for (Int n = within({1, 9}), at = within({-999, 99999}); n > 0; --n) {
      partial.knots.push_back({at += within({1, 999}), within(kIndexBounds),
                               partial.has_bandwidth ? within({0, 32}) : 0,
                               several(channels_, kLevelBounds),
                               several(channels_, {-half, half - 1})});
      if (!partial.has_phase) partial.knots.back().phases[0] = 0;
    }
    return partial;
  }

  QuantisedNoise noise() {
    QuantisedNoise noise{within({-4091, 4091}),
                         within({0, 64}),
                         within({0, 4000000000}),
                         within({0, 32}),
                         within({1, 31}),
                         {},
                         {}};
    for (Int n = within({0, 4}), at = -1; n > 0; --n) noise.bands.push_back(at += within({1, 999}));
    for (Int n = within({1, 6}), at = -5; n > 0; --n) {
      NoiseFrame frame{at += within({1, 99}), several(channels_, kLevelBounds),
                       several(channels_ * noise.order, kShapeBounds),
                       several(2 * (channels_ - 1) * std::ssize(noise.bands),
                               {-noise.coherence_steps, noise.coherence_steps})};
      for (std::size_t at_shape = 0; at_shape < frame.shapes.size(); ++at_shape) {
        if (frame.levels[at_shape / noise.order] == 0) frame.shapes[at_shape] = 0;
      }
      noise.frames.push_back(frame);
    }
    return noise;
  }

  std::mt19937_64 random_;
  Int version_ = 1, channels_ = 1;
};

/// A struck note with vibrato, over noise, in stereo.
const Model& mixture() {
  static const Model model = [] {
    Audio audio = white_noise(22050, 2, 1.5, 0.01, 1);
    audio.add(generate(22050, 2, 1.5, [](double t, std::size_t c) {
      double sum = 0.5 * std::exp(-(t - 0.2) / 0.01) * std::sin(kTau * 3000 * (t - 0.2));
      for (int h = 1; h <= 6; ++h)
        sum += 0.2 / h * std::cos(h * (kTau * 220 * t + std::sin(kTau * 5 * t) + 0.3 * c));
      return t < 0.2 ? 0 : sum;
    }));
    return analyze(audio);
  }();
  return model;
}

constexpr Layers kWithoutNoise{.noise = false};

struct Coded {
  Header header;
  std::vector<std::string> contents;

  [[nodiscard]] std::size_t size() const {
    std::size_t sum = 0;
    for (const std::string& content : contents) sum += content.size();
    return sum;
  }
  [[nodiscard]] Model decoded() const {
    std::vector<Quantised> packets;
    std::vector<const Quantised*> order;
    packets.reserve(contents.size());
    for (const std::string& content : contents)
      order.push_back(&packets.emplace_back(unpack(content, header, std::ssize(packets))));
    return joined(order);
  }
};

Coded coded(const Model& model, const EncodeOptions& options, std::size_t other_bytes = 0) {
  Coded result{{2, model.rate, static_cast<Int>(model.channels), static_cast<Int>(model.length), 0},
               {}};
  encode(source_of(model),
         {[&](std::string_view content) { result.contents.emplace_back(content); }, other_bytes},
         options);
  return result;
}

TEST(Symbols, CostAboutTheEntropyOfTheirSource) {
  std::mt19937 random(1);
  std::bernoulli_distribution rare(0.1);
  Statistics statistics;
  Symbols symbols(statistics);
  symbols.watch();
  for (int n = 0; n < 50000; ++n) (void)symbols.flag(Field::kAtomBin, {0}, rare(random));
  for (Int n = 0; n < 10000; ++n) {
    Int value = n % 10;
    symbols.uniform(Field::kAtomPhase, value, 10);
  }
  const auto bits = symbols.bits();
  EXPECT_NEAR(bits[static_cast<int>(Field::kAtomBin)] / 50000, 0.469, 0.012);
  EXPECT_NEAR(bits[static_cast<int>(Field::kAtomPhase)] / 10000, std::log2(10), 1e-3);
  EXPECT_NEAR(8.0 * symbols.finish().size(), 50000 * 0.469 + 10000 * std::log2(10), 600);
}

TEST(Stream, ReturnsExactlyAnyQuantisedModel) {
  EXPECT_TRUE(rc::check([](unsigned seed) {
    Quantised model = Draw(seed).model();
    const Quantised given = model;
    RC_ASSERT(unpack(pack(model), given, 0) == given);
  }));
}

TEST(Stream, HoldsEveryLayerAtAnyQuality) {
  for (const double quality : {0, 5, 10}) {
    const Model model = coded(mixture(), {.quality = quality}).decoded();
    EXPECT_FALSE(model.partials.empty() || model.noise.empty() || model.onsets.empty());
    EXPECT_NO_THROW(validate(model));
  }
}

TEST(Stream, CutOrLengthenedContentIsAlwaysRefused) {
  EXPECT_TRUE(rc::check([](unsigned seed, std::size_t place) {
    Quantised model = Draw(seed).model();
    const std::string bytes = pack(model);
    RC_ASSERT_THROWS_AS((void)unpack(bytes.substr(0, place % bytes.size()), model, 0), Error);
    RC_ASSERT_THROWS_AS((void)unpack(bytes + '\0', model, 0), Error);
  }));
}

// The container's checksum finds every changed bit. This is the decoder without that help.
TEST(Stream, ChangedContentIsCalledDamagedOrDecodesToASoundModel) {
  const Coded stream = coded(mixture(), {.bitrate = 3000});
  const std::string& whole = stream.contents.front();
  std::size_t refused = 0;
  for (std::size_t place = 0; place < whole.size(); ++place) {
    std::string bytes = whole;
    bytes[place] ^= static_cast<char>(1 << place % 8);
    std::optional<Model> model;
    try {
      model = restore(unpack(bytes, stream.header, 0));
    } catch (const Error& error) {
      EXPECT_TRUE(std::string_view(error.what()).starts_with("the stream is damaged: "))
          << error.what();
      ++refused;
    }
    if (!model) continue;
    model->length = 1000;
    EXPECT_NO_THROW(require_finite(synthesize(*model))) << place;
  }
  // After a wrong bit, the content ends in just the right place only by chance.
  EXPECT_GT(refused, 0.8 * whole.size());
}

TEST(Encoder, LandsJustUnderEachRateAndImprovesWithIt) {
  const Audio wanted = synthesize(mixture(), {kWithoutNoise, {}});
  double last_snr = 0;
  for (const double bitrate : {2000, 8000, 40000}) {
    const Coded stream = coded(mixture(), {.bitrate = bitrate}, 13);
    const double share = 8.0 * (stream.size() + 13) / (1.5 * bitrate);
    EXPECT_LE(share, 1);
    EXPECT_GE(share, 0.97);
    const double snr = snr_db(wanted, synthesize(stream.decoded(), {kWithoutNoise, {}}));
    EXPECT_GT(snr, last_snr + 1) << bitrate;
    last_snr = snr;
  }
}

TEST(Encoder, FallsShortOfAnAmpleRateWithEveryLayerNearlyExact) {
  const Coded stream = coded(mixture(), {.bitrate = 5e6});
  EXPECT_LT(8.0 * stream.size(), 1.5 * 5e5);
  const Model model = stream.decoded();
  EXPECT_EQ(model.transients.size(), mixture().transients.size());
  EXPECT_EQ(model.partials.size(), mixture().partials.size());
  EXPECT_EQ(model.voices.size(), mixture().voices.size());
  EXPECT_GT(
      snr_db(synthesize(mixture(), {kWithoutNoise, {}}), synthesize(model, {kWithoutNoise, {}})),
      35);
  EXPECT_NEAR(level_db(synthesize(model)), level_db(synthesize(mixture())), 0.05);
}

TEST(Encoder, CodesAtomsThatAStretchTookOffTheGrid) {
  Model model = timescale(mixture(), TimeMap(1.3));
  model.partials = {};
  model.transients.clear();
  model.noise = {};
  const Model decoded = coded(model, {.bitrate = 5e6}).decoded();
  EXPECT_GT(snr_db(synthesize(model), synthesize(decoded)), 20);
}

TEST(Encoder, CodesACutToneAsWellAtItsEndsAsInItsMiddle) {
  for (const double hz : {123.0, 660.0}) {
    const Audio wanted = tone(48000, 0.7, hz);
    Coded stream{{.rate = 48000, .channels = 1, .length = static_cast<Int>(wanted.length())}, {}};
    encode(source_of(wanted), {}, {[&](auto content) { stream.contents.emplace_back(content); }});
    const Audio got = synthesize(stream.decoded());
    constexpr std::size_t kEnd = 1440;  // 30 ms
    for (const std::size_t first : {std::size_t{0}, wanted.length() - kEnd}) {
      EXPECT_GT(snr_db(wanted.slice(first, kEnd), got.slice(first, kEnd)),
                snr_db(wanted, got, 0.1) - 6)
          << hz << " Hz, from " << first;
    }
  }
}

TEST(Encoder, APartialWithoutPhaseIsSmallerAndKeepsItsPitchAndLevel) {
  Model model = silent_model(1);
  model.partials.push_back(steady_partial(0, 1, 440, 0.5F, 2));
  const Coded with = coded(model, {.phase = PhaseChoice::kAlways});
  const Coded without = coded(model, {.phase = PhaseChoice::kNever});
  EXPECT_LT(without.size(), with.size());
  EXPECT_GT(snr_db(synthesize(model), synthesize(with.decoded())), 30);
  const Knots knots = without.decoded().partials.knots;
  ASSERT_GE(knots.size(), 2);
  EXPECT_NEAR(knots.frequency[1], 440, 0.2);
  EXPECT_NEAR(knots.amplitude[1], 0.5, 0.01);
}

}  // namespace
}  // namespace partita::coding
