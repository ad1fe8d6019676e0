// Calls every installed function of version 0.1.0, and fills each aggregate by position.
// It writes its files into the working folder, and prints each check that fails.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <tuple>

#include <partita/analysis.hpp>
#include <partita/audio.hpp>
#include <partita/error.hpp>
#include <partita/events.hpp>
#include <partita/files.hpp>
#include <partita/live.hpp>
#include <partita/model.hpp>
#include <partita/noise.hpp>
#include <partita/partials.hpp>
#include <partita/settings.hpp>
#include <partita/stretch.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>
#include <partita/warp.hpp>

using namespace partita;

namespace {

int failures = 0;

void report(bool holds, int line) {
  if (!holds) std::printf("the check on line %d failed\n", line);
  failures += holds ? 0 : 1;
}
#define CHECK(...) report((__VA_ARGS__), __LINE__)

template <class Exception, class Work>
bool throws(const Work& work) {
  try {
    work();
  } catch (const Exception&) {
    return true;
  }
  return false;
}

bool near(double a, double b, double slack = 1e-6) { return std::abs(a - b) <= slack; }

constexpr int kRate = 16000;

/// 0.2 s of silence, and then 0.8 s of 500 Hz.
Audio note() {
  Audio audio(kRate, 1, kRate);
  for (int n = kRate / 5; n < kRate; ++n)
    audio[0][n] = static_cast<float>(0.5 * std::cos(2 * std::numbers::pi * 500 * n / kRate));
  return audio;
}

/// From the rising zero crossings between 50 % and 90 % of the sound.
double hz_of(const Audio& audio) {
  int crossings = 0;
  for (std::size_t n = audio.length() / 2; n < audio.length() * 9 / 10; ++n)
    crossings += audio[0][n - 1] < 0 && audio[0][n] >= 0 ? 1 : 0;
  return crossings / (0.4 * audio.seconds());
}

void audio_and_errors() {
  Audio audio(kRate, {{1, 2, 3}, {4, 5, 6}});
  CHECK(audio.rate() == kRate && audio.channels() == 2 && audio.length() == 3);
  CHECK(near(audio.seconds(), 3.0 / kRate) && Audio().length() == 0);
  CHECK(audio.slice(2, 2) == Audio(kRate, {{3, 0}, {6, 0}}));
  audio.add(Audio(audio));
  audio.add(Audio(audio), 1, -1);
  CHECK(audio[0][2] == 2);
  require_finite(audio);
  audio[1][0] = NAN;
  CHECK(throws<Error>([&] { require_finite(audio); }));
  CHECK(throws<Error>([] { throw UsageError("wrong"); }));
  CHECK(throws<std::runtime_error>([] { throw Error("failed"); }));
}

void settings() {
  using Kind = ParameterSpec::Kind;
  constexpr ParameterSpec kSpecs[] = {{"a.real", "s", 0, 9, 1.5, "", Kind::kReal},
                                      {"a.count", "", 0, 9, 2, "", Kind::kInteger},
                                      {"a.switch", "", 0, 1, 1, "", Kind::kSwitch}};
  Settings own{{{"a.count", 3}}, {{"onsets", "subband"}}};
  CHECK(own[kSpecs[0]] == 1.5 && own.integer(kSpecs[1]) == 3 && own.on(kSpecs[2]));
  CHECK(Settings().override_with(own) == own && own.estimators.at("onsets") == "subband");
  check(own, kSpecs);
  CHECK(throws<UsageError>([&] { check(own.set(kSpecs[0], 10), kSpecs); }));
  for (const char* name : {"compact", "default", "fine"})
    CHECK(std::ranges::count(preset_names(), name) == 1);
  CHECK(preset("default") == Settings{} && !preset("fine").values.empty());
  CHECK(throws<UsageError>([] { (void)preset("none"); }));
}

void warps() {
  const TimeMap map(std::vector<TimeMap::Anchor>{{1, 2}, {2, 5}});
  CHECK(near(map.to_target(1.5), 3.5) && near(map.to_source(1), 0.5) && near(map.ratio_at(1.5), 3));
  CHECK(map.anchors().front() == TimeMap::Anchor{0, 0} && map.anchors().back().target == 5);
  CHECK(near(map.then(TimeMap(2.0)).to_target(1), 4) && TimeMap().is_identity());
  CHECK(TimeMap() == TimeMap(1.0) && mapped_length(100, kRate, TimeMap(1.5)) == 150);

  const PitchCurve glide(std::vector<PitchCurve::Point>{{0, 1}, {2, 4}});
  CHECK(near(glide.at(1), 2) && near(glide.times(PitchCurve::from_semitones(12)).at(1), 4));
  CHECK(near(glide.before(TimeMap(2.0)).at(1), 4) && glide.points()[1] == PitchCurve::Point{2, 4});
  CHECK(!glide.is_constant() && PitchCurve().is_identity() && PitchCurve() == PitchCurve(1.0));

  const Warp warp{TimeMap(2.0), PitchCurve(3.0), PitchCurve(0.5)};
  const Warp twice = warp.then(warp);
  CHECK(near(twice.time.to_target(1), 4) && near(twice.pitch.at(0), 9));
  CHECK(near(twice.formant.at(0), 0.25) && Warp().is_identity() && !(warp == twice));
}

Model written_by_hand() {
  Onset onset{0.25, false, {}};
  onset.rise_db.back() = 40;
  CHECK(onset.marks(kOnsetBandsHz.back()) && !onset.marks(kOnsetBandsHz[1]) && !onset.impulsive);
  const Transient transient{0.25, 0.001F, 0.01F, {900}, {0.1F}, {2}};
  CHECK(transient.attack < transient.decay && transient.frequency[0] == 900);
  CHECK(transient.phase[0] == 2);

  Knots knots;
  knots.append(Knots{{0, 1}, {500, 500}, {0.5, 0.5}, {0, 0}, {0, 0}, {1, 1}}, 0, 2);
  CHECK(knots.size() == 2 && knots.channels() == 1 && knots.rotation[0] == 1);
  const Partial partial{knots, 7, 0, 2, kNone};
  Partials partials{{0}, {}, {}, {}, {}, {}};
  CHECK(partials.empty());
  partials.push_back(partial);
  CHECK(partials.size() == 1 && partials.at(0) == partial && partials.knots == knots);
  CHECK(partials.label[0] == 7 && partials.voice[0] == 0 && partials.harmonic[0] == 2);

  Atoms atoms;
  atoms.append(Atoms{{0.1}, {0.02F}, {2000}, {0.1F}, {1}}, 0, 1);
  CHECK(atoms.size() == 1 && !atoms.empty() && atoms.frequency[0] == 2000 && atoms.phase[0] == 1);
  Noise noise;
  noise.append(Noise{0.5, 1, 9, {0, 1}, {1e-4F, 1e-4F}, {0.25, 0.25}, {}, {}, {}}, 0, 2);
  CHECK(noise.size() == 2 && !noise.empty() && noise.order == 1 && noise.reflection[0] == 0.25);

  return {kRate,
          1,
          kRate,
          SampleFormat::kInt24,
          {onset},
          {transient},
          partials,
          {Voice{{0, 1}, {250, 250}}},
          atoms,
          noise,
          Residual{Audio(kRate, 1, kRate), Warp{}},
          Provenance{{{"onsets", "mine"}}, {{"a.real", 1}}, {"by hand"}}};
}

void models_and_files() {
  Model model = written_by_hand();
  validate(model);
  CHECK(model.seconds() == 1 && model.provenance.transforms[0] == "by hand");
  write_model("model.h5", model);
  CHECK(read_model("model.h5") == model);
  CHECK(near(hz_of(synthesize(model)), 500, 5));
  const SynthesisOptions no_partials{Layers{true, false, true, true, false}, Progress{}};
  CHECK(std::abs(synthesize(model, no_partials)[0][kRate / 2]) < 0.01);
  model.partials.knots.frequency[0] = NAN;
  CHECK(throws<Error>([&] { validate(model); }));

  CHECK(write_audio("note.wav", note()) == 1);
  const Recording wanted{note(), SampleFormat::kFloat32};
  const Recording read = read_audio("note.wav");
  CHECK(read.audio == wanted.audio && read.format == wanted.format);
  for (const SampleFormat format : {SampleFormat::kInt8, SampleFormat::kInt16, SampleFormat::kInt24,
                                    SampleFormat::kInt32, SampleFormat::kFloat64}) {
    write_audio("note.wav", note(), format);
    CHECK(read_audio("note.wav").format == format);
  }
  CHECK(Recording().format == SampleFormat::kUnknown);
  CHECK(throws<Error>([] { (void)read_model("missing.h5"); }));
}

void the_chain() {
  double done = 0;
  const Progress progress = [&](double share) { done = share; };
  const analysis::Registry* registry = nullptr;
  analysis::StageCache* cache = nullptr;
  const AnalysisOptions options{preset("compact"), true, progress, registry, cache};
  CHECK(analyze(note(), options).residual.has_value() && near(done, 1));
  CHECK(find_onsets(note(), options) == find_onsets(note()));
  const Model model = analyze(note());
  CHECK(!model.onsets.empty() && near(model.onsets[0].time, 0.2, 0.01));

  const PitchCurve octave(2.0);
  CHECK(timescale(model, TimeMap(1.5)).length == 24000);
  CHECK(near(hz_of(synthesize(pitch(model, octave, octave))), 1000, 10));
  std::size_t length = 0;
  const BlockSink sink = [&](const Audio& block) { length += block.length(); };
  const Warp warp{TimeMap(2.0), octave, octave};
  synthesize(apply_warp(model, warp), sink);
  synthesize(model, sink, SynthesisOptions{{}, progress});
  stretch(note(), warp, sink);
  stretch(note(), warp, sink, StretchOptions{"fast", Settings{}, progress, registry});
  CHECK(length == std::size_t{7} * kRate && near(hz_of(stretch(note(), warp)), 1000, 10));
  CHECK(near(hz_of(stretch(note(), warp, StretchOptions{.method = "heap"})), 1000, 10));
  CHECK(std::ranges::count(stretch_methods(), "model") == 1);
  CHECK(std::ranges::count(stretch_parameters(), "heap.window", &ParameterSpec::name) == 1);
  CHECK(stretch_parameters(registry).size() == stretch_parameters().size());
}

void live() {
  LiveStretcher first(kRate, 1);
  LiveStretcher stretcher(std::move(first));
  stretcher = LiveStretcher(kRate, 1);
  stretcher.set_ratio(2);
  stretcher.set_pitch(1.5);
  stretcher.set_pitch(2, 2);
  stretcher.reset();
  const Audio input = note();
  Audio output(kRate, 1, kRate);
  const float* const from[] = {input[0].data()};
  float* const to[] = {output[0].data()};
  const LiveStretcher::Counts counts = stretcher.process(from, kRate, to, kRate);
  CHECK(counts.produced == kRate && counts.consumed >= kRate / 2 && stretcher.latency() > 0);
  CHECK(near(hz_of(output), 1000, 10));
}

/// A name that has gained an overload can no longer be passed to a template.
void addresses() {
  const auto all =
      std::make_tuple(read_audio, write_audio, read_model, write_model, validate, analyze,
                      find_onsets, preset, preset_names, apply_warp, timescale, mapped_length,
                      pitch, stretch_methods, stretch_parameters, require_finite, check);
  CHECK(std::get<10>(all)(std::get<5>(all)(note(), {}), TimeMap(2.0)).length ==
        2 * std::size_t{kRate});
}

}  // namespace

int main() {
  try {
    for (const auto part :
         {audio_and_errors, settings, warps, models_and_files, the_chain, live, addresses})
      part();
  } catch (const std::exception& error) {
    std::printf("%s\n", error.what());
    return 1;
  }
  return failures == 0 ? 0 : 1;
}
