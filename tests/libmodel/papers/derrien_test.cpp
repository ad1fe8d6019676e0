// Derrien (2007): his pursuit, his rules for atoms, and the two methods that he compares.
#include <gtest/gtest.h>

#include <partita/analysis.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/papers/derrien/atom_scaling.hpp"
#include "libmodel/papers/derrien/decomposition.hpp"
#include "libmodel/papers/derrien/frame_pursuit.hpp"
#include "libmodel/papers/derrien/parameters.hpp"
#include "libmodel/papers/parameters.hpp"
#include "tests/libmodel/papers/sounds.hpp"
#include "tests/support/targets.hpp"

namespace partita::test {
namespace {

using derrien::kFrame;
using derrien::kHop;
using derrien::Waveform;
using dsp::kTau;
using Phasor = std::complex<double>;

/// Section 3.2 as it is written: every inner product anew at each step, with no transform.
class PlainPursuit {
 public:
  PlainPursuit(Audio frame, Audio flat) : frame_(std::move(frame)), flat_(std::move(flat)) {
    for (int n = 0; n < kFrame; ++n) circle_[n] = std::polar(1.0, kTau * n / kFrame);
  }

  /// The best waveform, and its amplitude in each channel.
  std::pair<Waveform, std::vector<Phasor>> step() {
    Waveform best;
    double most = 0;
    for (int scale = derrien::kShortest; scale <= kFrame; scale *= 2) {
      for (int centre = scale / 2; centre <= kFrame - scale / 2; centre += kHop) {
        for (int bin = 1; bin < scale / 2; ++bin) {
          double energy = 0;
          for (std::size_t c = 0; c < flat_.channels(); ++c)
            energy += std::norm(product(flat_[c], {centre, scale, bin})) / scale;
          if (energy > most) std::tie(most, best) = std::pair(energy, Waveform{centre, scale, bin});
        }
      }
    }
    take(flat_, best);
    return {best, take(frame_, best)};
  }

 private:
  [[nodiscard]] Phasor wave(const Waveform& waveform, int u) const {
    const int steps = u * (kFrame / waveform.scale);
    return (1 + circle_[steps & (kFrame - 1)].real()) / 2 *
           circle_[steps * waveform.bin & (kFrame - 1)];
  }

  [[nodiscard]] Phasor product(std::span<const float> signal, const Waveform& waveform) const {
    Phasor sum;
    for (int u = -waveform.scale / 2; u < waveform.scale / 2; ++u)
      sum += 1.0 * signal[waveform.centre + u] * std::conj(wave(waveform, u));
    return sum;
  }

  std::vector<Phasor> take(Audio& audio, const Waveform& waveform) const {
    std::vector<Phasor> amplitudes;
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      // On bin 1, the cosine and the sine differ in energy by a third.
      const double skew = waveform.bin == 1 ? 1.0 / 6 : 0;
      const Phasor plain = product(audio[c], waveform) * (2 / (0.375 * waveform.scale));
      amplitudes.emplace_back(plain.real() / (1 + skew), plain.imag() / (1 - skew));
      for (int u = -waveform.scale / 2; u < waveform.scale / 2; ++u)
        audio[c][waveform.centre + u] -= (amplitudes[c] * wave(waveform, u)).real();
    }
    return amplitudes;
  }

  Audio frame_, flat_;
  std::array<Phasor, kFrame> circle_;
};

Audio windowed(Audio frame) {
  for (std::size_t c = 0; c < frame.channels(); ++c) {
    for (int n = 0; n < kFrame; ++n) frame[c][n] *= dsp::square(std::sin(dsp::kPi * n / kFrame));
  }
  return frame;
}

TEST(DerrienPursuit, ChoosesTheAtomsOfAPlainPursuitOnEveryTarget) {
  // Tones at both ends of the band, a strike, and noise, which breaks ties.
  Audio sound = generate(derrien::kRate, 2, 1.0 * kFrame / derrien::kRate, [](double t, auto c) {
    const double age = t - 0.04;
    return 0.3 * std::sin(kTau * 31 * t + c) + 0.1 * std::sin(kTau * 5480 * t) / (1 + c) +
           (age < 0 ? 0 : 0.5 * std::exp(-200 * age) * std::cos(kTau * 1900 * age - c));
  });
  sound.add(white_noise(derrien::kRate, 2, sound.seconds(), 0.01, 1));
  derrien::FramePursuit quick(2, derrien::kRate, Settings().set(derrien::kCorrelation, 0));
  PlainPursuit plain(windowed(sound), quick.flattened(windowed(sound)));
  std::vector<std::pair<Waveform, std::vector<Phasor>>> wanted(40);
  std::ranges::generate(wanted, [&] { return plain.step(); });
  on_each_target([&] {
    const derrien::Picks picks = quick.run(sound, 0);
    ASSERT_GT(picks.waveforms.size(), wanted.size());
    for (std::size_t n = 0; n < wanted.size(); ++n) {
      ASSERT_EQ(picks.waveforms[n], wanted[n].first) << n;
      for (std::size_t c = 0; c < 2; ++c)
        EXPECT_LT(std::abs(Phasor(picks.amplitudes[2 * n + c]) - wanted[n].second[c]), 1e-4) << n;
    }
  });
}

// Figure 2 of the paper.
TEST(DerrienPursuit, TheFilterPutsAWeakTrebleToneAheadOfALoudRumble) {
  Audio sound = white_noise(derrien::kRate, 1, 0.3, 0.03, 1);
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t n = 1; n < sound.length(); ++n) sound[0][n] += 0.7F * sound[0][n - 1];
  }
  sound.add(tone(derrien::kRate, 0.3, 4000, 0.02));
  for (const bool filter : {true, false}) {
    derrien::FramePursuit pursuit(1, derrien::kRate, Settings().set(derrien::kFilter, filter));
    const double hz = pursuit.run(sound, 1000).waveforms.at(0).shape().turns * derrien::kRate;
    EXPECT_EQ(std::abs(hz - 4000) < 11, filter) << hz;
  }
}

TEST(DerrienPursuit, AToneIsARegularChainAndNoiseIsLeft) {
  const double hz = 40.0 * derrien::kRate / kFrame;
  const Atoms atoms = derrien::decompose(tone(44100, 0.6, hz), 0, 0.2, 0.4, {});
  ASSERT_NEAR(atoms.size(), 0.2 * derrien::kRate / kHop, 1);
  for (std::size_t n = 0; n < atoms.size(); ++n) {
    EXPECT_NEAR(atoms.time[n], atoms.time[0] + 1.0 * n * kHop / derrien::kRate, 1e-9);
    EXPECT_FLOAT_EQ(atoms.frequency[n], hz);
    EXPECT_NEAR(atoms.amplitude[n], 0.5 / 8, 1e-4);  // eight Hann windows overlap
  }
  Model model;
  const Audio noise = white_noise(44100, 1, 0.5, 0.1, 1);
  model.length = noise.length();
  model.atoms = derrien::decompose(noise, 0, 0, 0.5, {});
  EXPECT_LT(snr_db(noise, synthesize(model)), 0.5);
}

TEST(DerrienPursuit, AsAnEstimatorItGivesOneModelHoweverTheSoundIsCut) {
  for (const int rate : {8000, 48000}) {
    const Audio sound = tone(rate, 2.2, 659);
    AnalysisOptions options;
    options.settings.estimators["atoms"] = "derrien";
    for (const auto& stage : {analysis::kOnsetsEnabled, analysis::kTransientsEnabled,
                              analysis::kPartialsEnabled, analysis::kNoiseEnabled}) {
      options.settings.set(stage, 0);
    }
    const Audio whole = synthesize(analyze(sound, options));
    options.settings.set(analysis::kSegmentLength, 1);
    EXPECT_GT(snr_db(whole, synthesize(analyze(sound, options))), 50) << rate;
    EXPECT_GT(snr_db(sound, whole, 0.1), 30) << rate;
  }
}

TEST(DerrienRules, AnAtomFollowsTheLastOfItsOwnScaleAndFrequency) {
  constexpr double kStep = 1.0 * kHop / derrien::kRate;
  constexpr double kExcess = 0.3;  // eq. 14
  const auto second = static_cast<float>(dsp::wrap(1 + kTau * 500 * 2 * kStep + kExcess));
  const Atoms atoms{{0.1, 0.1 + kStep, 0.1 + 2 * kStep, 0.5},
                    {0.09F, 0.045F, 0.09F, 0.09F},
                    {500, 500, 500, 500},
                    {0.5, 0.25, 0.5, 0.5},
                    {1, 2, second, -1}};
  const Atoms out = vocoder::scale_atoms(atoms, 44100, TimeMap(1.5), {}, false);
  for (std::size_t n = 0; n < atoms.size(); ++n) {
    EXPECT_NEAR(out.time[n], 1.5 * atoms.time[n], 1e-9);
    EXPECT_FLOAT_EQ(out.duration[n], 1.5F * atoms.duration[n]);
  }
  EXPECT_EQ(out.amplitude, atoms.amplitude);
  EXPECT_EQ(out.frequency, atoms.frequency);
  const auto third = static_cast<float>(dsp::wrap(1 + 1.5 * (kTau * 500 * 2 * kStep + kExcess)));
  const std::vector<float> phases{1, 2, third,
                                  -1};  // eq. 15 for the third, and no change for the rest
  for (std::size_t n = 0; n < atoms.size(); ++n) EXPECT_NEAR(out.phase[n], phases[n], 1e-4) << n;
}

TEST(DerrienRules, AnAtomOnATransientMovesUnscaledIfItsSubbandIsMarked) {
  const Atoms atoms{{0.202, 0.202}, {0.02F, 0.02F}, {1000, 2000}, {0.5, 0.5}, {0, 0}};
  const onsets::SubbandEvent event{0.2, 1000, {false, true, false}};
  const Atoms out = vocoder::scale_atoms(atoms, 44100, TimeMap(2.0), {&event, 1}, true);
  EXPECT_EQ(out.duration, (std::vector{0.02F, 0.04F}));
  EXPECT_NEAR(out.time[0], 0.402, 1e-9);
  EXPECT_NEAR(out.time[1], 0.404, 1e-9);
}

TEST(Gabor, HoldsASteadyToneAndItsLevel) {
  // 102.3, 1480 and 4990 Hz lie midway between two bins, which is the hardest place.
  for (const double hz : {102.3, 392.0, 659.0, 1480.0, 4990.0}) {
    for (const double ratio : {0.5, 1.5, 3.0}) {
      const Audio source = tone(22050, 0.7, hz);
      const Audio out = between(vocoded(source, "gabor", warp_of(ratio)), 0.1 * ratio, 0.6 * ratio);
      EXPECT_LT(off_tone_db(out, hz), -40) << hz << " Hz by " << ratio;
      EXPECT_NEAR(level_db(out), level_db(source), 0.5) << hz << " Hz by " << ratio;
    }
  }
}

TEST(Gabor, ThePapersRulesAloneHoldAToneOnABinAndLoseOneBetweenTwo) {
  const auto level_at = [](double bin) {
    const Audio source = tone(22050, 0.6, bin * derrien::kRate / kFrame);
    const Settings plain = Settings().set(vocoder::kGaborCoherent, 0);
    return level_db(vocoded(source, "gabor", warp_of(3), plain), 0.5) - level_db(source);
  };
  EXPECT_NEAR(level_at(137), 0, 0.1);
  EXPECT_LT(level_at(137.46), -6);
}

TEST(Gabor, PutsLessAheadOfAStruckBarThanTheVocoderAlone) {
  const Audio bar = struck_bar(44100, 0.6, 0.25, 784);
  // At the ratio of figures 4 to 6. The lead shrinks at higher ones: see docs/methods/vocoders.md.
  EXPECT_LT(ahead_db(vocoded(bar, "gabor", warp_of(1.5)), 0.375),
            ahead_db(vocoded(bar, "locked", warp_of(1.5)), 0.375) - 3);
}

// Section 2.2 and figure 1: phases are reset at a transient, but not those of a loud partial.
TEST(Locked, ResetsAClickAndLeavesAHeldToneInPhase) {
  Audio source = tone(44100, 0.8, 440);
  source[0][17640] += 0.4F;
  const Audio out = vocoded(source, "locked", warp_of(1.5));
  EXPECT_LT(phase_jump(out, 440, 0.6), 0.05);
  EXPECT_NEAR(std::abs(amplitude_at(between(out, 0.58, 0.62), 440)), 0.5, 0.02);
  EXPECT_NEAR(peak_near(second_difference(out), 0.6, 0.02).first, 0.6, 1e-4);
}

}  // namespace
}  // namespace partita::test
