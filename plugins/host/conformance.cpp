// What every estimator must do, whether it is built in or a plugin.
#include <fmt/format.h>

#include <algorithm>
#include <future>

#include <partita/analysis.hpp>
#include <partita/error.hpp>
#include <partita/host.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/model/knot_path.hpp"
#include "plugins/host/result_checks.hpp"

namespace partita::plugins {
namespace {

using namespace analysis;

constexpr double kEventSeconds = 0.2;
constexpr double kNoteHz = 220;

/// The sound that a stage exists to describe. Noise is a hash of the time, so it needs no state.
double typical_wave(Stage stage, double t) {
  const double age = t - kEventSeconds;
  switch (stage) {
    case Stage::kOnsets:
    case Stage::kTransients:
      return age < 0 ? 0 : std::exp(-age / 0.004) * std::cos(dsp::kTau * 1900 * age);
    case Stage::kNotes:
    case Stage::kPitch: {
      const double angle = dsp::kTau * kNoteHz * t;
      return 0.5 * std::cos(angle) + 0.3 * std::cos(2 * angle) + 0.2 * std::cos(3 * angle);
    }
    case Stage::kAtoms:
      return std::exp(-dsp::square(age / 0.008)) * std::cos(dsp::kTau * 1900 * age);
    case Stage::kNoise:
      return std::remainder(std::sin(t * 1e6) * 1e5, 2.0);
    default:
      return std::cos(dsp::kTau * 1000 * t);
  }
}

/// Odd channels are in anti-phase, which an estimator that sums the waveforms would lose.
Audio typical_sound(Stage stage, int rate, std::size_t channels, double seconds,
                    double gain = 0.5) {
  Audio audio(rate, channels, std::lround(seconds * rate));
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t n = 0; n < audio.length(); ++n) {
      audio[c][n] = static_cast<float>((c % 2 == 0 ? gain : -gain) *
                                       typical_wave(stage, static_cast<double>(n) / rate));
    }
  }
  return audio;
}

/// Leaves out a tenth at each end.
double level_db(const Audio& audio) {
  double energy = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto middle = audio[c].subspan(audio.length() / 10, audio.length() * 8 / 10);
    energy += dsp::dot(middle, middle);
  }
  return dsp::power_to_db(energy);
}

void require(bool condition, const std::string& failure) {
  if (!condition) throw Error(failure);
}

void require_the_pitch(double hz) {
  require(std::abs(hz / kNoteHz - 1) < 0.03,
          fmt::format("it heard {} Hz as {:.1f} Hz", kNoteHz, hz));
}

/// Analyses with one estimator, and with no other stage but those that it needs.
class Bench {
 public:
  explicit Bench(const Estimator& estimator) : stage_(estimator.stage()) {
    Estimator tested = with_result_checks(estimator);
    tested.name = "(tested)";
    options_.registry = estimators_.registry();
    options_.settings.estimators[std::string(kStageNames[estimator.run.index()])] = tested.name;
    options_.settings.set(kOnsetsEnabled, stage_ <= Stage::kTransients)
        .set(kTransientsEnabled, stage_ == Stage::kTransients)
        .set(kPartialsEnabled, stage_ >= Stage::kPitch && stage_ <= Stage::kTracking)
        .set(kAtomsEnabled, stage_ == Stage::kAtoms)
        .set(kNoiseEnabled, stage_ == Stage::kNoise)
        .set(kSegmentLength, 1);
    estimators_.registry()->add(std::move(tested));
  }

  void finds_its_sound(int rate, std::size_t channels, double gain) const {
    const Audio sound = typical_sound(stage_, rate, channels, 0.5, gain);
    if (stage_ == Stage::kNotes) {
      const std::vector<Note> found = notes_in(sound);
      require(found.size() == 1,
              fmt::format("it gave {} notes, where one at {} Hz is due", found.size(), kNoteHz));
      require_the_pitch(found[0].hz);
      return;
    }
    const Model model = run(sound);
    if (stage_ == Stage::kOnsets) {
      require(model.onsets.size() == 1 && std::abs(model.onsets[0].time - kEventSeconds) < 0.02,
              fmt::format("it found {} onsets, where one within 20 ms of a strike is due",
                          model.onsets.size()));
      return;
    }
    if (stage_ == Stage::kPitch) {
      require(model.voices.size() == 1, fmt::format("it gave {} voices, where one at {} Hz is due",
                                                    model.voices.size(), kNoteHz));
      require_the_pitch(fundamental_at(model.voices[0], kEventSeconds));
      return;
    }
    Audio rendered = synthesize(model);
    if (stage_ == Stage::kNoise) {
      const double error = level_db(rendered) - level_db(sound);
      require(std::abs(error) < 2,
              fmt::format("white noise comes back {:+.1f} dB off; 2 dB is allowed", error));
      return;
    }
    rendered.add(sound, 0, -1);
    const double snr = level_db(sound) - level_db(rendered);
    require(snr > 12,
            fmt::format("its sound is rebuilt to {:.1f} dB SNR, where 12 dB is due", snr));
  }

  void leaves_silence_silent() const {
    const Audio silence(44100, 2, 10000);
    const Model model = run(silence);
    require(model.onsets.empty() && notes_in(silence).empty() && level_db(synthesize(model)) < -150,
            "it found something");
  }

  void takes_extremes() const {
    for (const std::size_t length : {0, 1, 150}) {
      (void)run(Audio(44100, {std::vector<float>(length, 1)}));
    }
    (void)run(Audio(8000, {std::vector<float>(4000, 0.5F)}));
    (void)run(typical_sound(Stage::kNoise, 8000, 1, 0.3, 30000));
  }

  void is_repeatable() const {
    Audio sound = typical_sound(stage_, 8000, 2, 1.6);
    sound.add(typical_sound(Stage::kNoise, 8000, 2, 1.6, 0.003));
    const auto results = [&] { return std::pair(run(sound), notes_in(sound)); };
    const auto alone = results();
    auto other = std::async(std::launch::async, results);
    const bool same = results() == alone;
    require(other.get() == alone && same, "the same sound gave different models");
  }

 private:
  [[nodiscard]] std::vector<Note> notes_in(const Audio& audio) const {
    return stage_ == Stage::kNotes ? detect_notes(source_of(audio), options_) : std::vector<Note>();
  }

  [[nodiscard]] Model run(const Audio& audio) const {
    (void)notes_in(audio);  // which the settings may leave out of an analysis
    Model model = analyze(audio, options_);
    validate(model);
    return model;
  }

  Stage stage_;
  Estimators estimators_;
  AnalysisOptions options_;
};

}  // namespace

std::vector<Verdict> check_conformance(const Estimators& estimators, const std::string& stage,
                                       const std::string& name) {
  const auto known = estimators.registry()->estimators();
  const auto estimator = std::ranges::find_if(known, [&](const Estimator& candidate) {
    return kStageNames[candidate.run.index()] == stage && candidate.name == name;
  });
  if (estimator == known.end())
    throw UsageError(fmt::format("there is no estimator {}={}", stage, name));
  const Bench bench(*estimator);
  std::vector<Verdict> verdicts;
  const auto judge = [&](const char* title, const std::function<void()>& check) {
    verdicts.push_back({title, ""});
    try {
      check();
    } catch (const Error& error) {
      verdicts.back().failure = error.what();
    }
  };
  judge("finds its sound at 44.1 kHz, in anti-phase stereo",
        [&] { bench.finds_its_sound(44100, 2, 0.5); });
  judge("finds it at 8 kHz in 3 channels, at -90 dBFS",
        [&] { bench.finds_its_sound(8000, 3, 3e-5); });
  judge("finds it at 192 kHz", [&] { bench.finds_its_sound(192'000, 1, 0.5); });
  judge("leaves silence silent", [&] { bench.leaves_silence_silent(); });
  judge("gives valid results for short, constant and very loud sounds",
        [&] { bench.takes_extremes(); });
  judge("repeats its result, on several threads at once", [&] { bench.is_repeatable(); });
  return verdicts;
}

}  // namespace partita::plugins
