#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include <partita/model_file.hpp>

#include "tests/formats/full_model.hpp"
#include "tests/formats/scratch_path.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {
namespace {

std::string bytes_of(const Model& model) {
  const ScratchPath path(".h5");
  write_model(path, model);
  return InputFile(path).bytes();
}

Model model_in(std::string_view bytes) { return load_model(InputFile("m.h5", bytes)); }

TEST(ModelFile, KeepsEveryColumn) { EXPECT_EQ(model_in(bytes_of(full_model())), full_model()); }

TEST(ModelFile, AndAStreamKeepMetadata) {
  Model model = full_model();
  model.metadata = {{{"title", "Gl\u00F6ckchen"}, {"lyrics", std::string(100'000, 'a')}},
                    0x600,
                    {{0.0001, 0, ""}, {0.0002, 0.0003, "verse"}},
                    {{0.0001, 0.0005, Loop::Direction::kBackward, 3}},
                    57.25,
                    3600};
  model.voices[0].confidence = 0.5F;
  model.voices[0].stiffness = 1e-4F;
  EXPECT_EQ(model_in(bytes_of(model)), model);
  const ScratchPath path(".prt");
  write_model(path, model);
  EXPECT_FALSE(stream_bits(InputFile(path)).empty());
  EXPECT_EQ(read_model(path).metadata, model.metadata);
}

TEST(ModelFile, RaisesTheNextIdAboveEveryNote) {
  Model model = full_model();
  model.next_note_id = 5;
  EXPECT_EQ(source_of(model).head.next_note_id, 6);
  EXPECT_EQ(model_in(bytes_of(model)).next_note_id, 6);
}

TEST(ModelFile, RefusesTheNameOfAudio) {
  const ScratchPath path(".wav");
  EXPECT_TRUE(fails_with("a model is no .wav file", [&] {
    write_model(path, full_model());
    return 0;
  }));
}

TEST(ModelFile, KeepsAnEmptyModelAndAnEmptyResidual) {
  Model model;
  EXPECT_EQ(model_in(bytes_of(model)), model);
  model.residual = Residual{Audio(model.rate, 1, 0), {}};
  EXPECT_EQ(model_in(bytes_of(model)), model);
}

TEST(ModelFile, ReadsTheFrozenVersionOneFile) {
  EXPECT_EQ(read_model(PARTITA_SOURCE_DIR "/tests/formats/version1.h5"), first_release_model());
}

TEST(ModelFile, KeepsColumnsOfAnyLengthAroundTheChunkSize) {
  for (const std::size_t length : {1, 65535, 65536, 65537, 200'001}) {
    Model model;
    model.rate = 1000;
    model.channels = 3;
    model.residual = Residual{white_noise(1000, 3, 1e-3 * static_cast<double>(length), 0.1, 1), {}};
    const auto noise = model.residual->samples[0];
    for (std::size_t n = 0; n < length / 3 + 1; ++n) {
      const float x = noise[n];
      model.atoms.append({{x}, {0.1F}, {100}, {1, 2, 3}, {x, -x, 0}}, 0, 1);
    }
    EXPECT_TRUE(model_in(bytes_of(model)) == model) << length;
  }
}

TEST(ModelFile, KeepsSilenceThoughItShrinksAThousandfold) {
  Model model;
  model.residual = Residual{Audio(model.rate, 1, 3'000'000), {}};
  const std::string bytes = bytes_of(model);
  EXPECT_LT(bytes.size(), 100'000);
  EXPECT_TRUE(model_in(bytes) == model);
}

TEST(ModelFile, DamageGivesAnErrorOrTheOriginal) {
  Model model = full_model();
  // More than eight attributes move to a heap and a tree of their own.
  for (int n = 0; n < 20; ++n) model.provenance.parameters["a." + std::to_string(n)] = n;
  const std::string whole = bytes_of(model);
  std::mt19937 random(1);
  int refused = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    std::string bytes = whole;
    bytes[random() % bytes.size()] ^= static_cast<char>(1 << random() % 8);
    try {
      ASSERT_EQ(model_in(bytes), model) << trial;
    } catch (const Error&) {
      ++refused;
    }
    ASSERT_THROW(model_in(whole.substr(0, random() % whole.size())), Error);
  }
  EXPECT_GT(refused, 1000);
  EXPECT_EQ(model_in(whole), model);
}

TEST(StreamFile, EveryFlipAndCutIsRefused) {
  const std::string whole = InputFile(PARTITA_SOURCE_DIR "/tests/formats/version1.prt").bytes();
  ASSERT_GT(model_in(whole).length, 0);
  std::mt19937 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    std::string bytes = whole;
    bytes[random() % bytes.size()] ^= static_cast<char>(1 << random() % 8);
    ASSERT_THROW(model_in(bytes), Error) << trial;
    ASSERT_THROW(model_in(whole.substr(0, random() % whole.size())), Error) << trial;
  }
}

TEST(Validate, NamesTheBrokenInvariant) {
  const std::pair<const char*, void (*)(Model&)> breaks[] = {
      {"sample rate", [](Model& m) { m.rate = 0; }},
      {"channels", [](Model& m) { m.channels = 65; }},
      {"24 hours", [](Model& m) { m.length = std::size_t{1} << 40; }},
      {"onsets/time", [](Model& m) { m.onsets[1].time = 0; }},
      {"transients/decay", [](Model& m) { m.transients[1].decay = 0; }},
      {"transients/phase", [](Model& m) { m.transients[0].phase.pop_back(); }},
      {"partials/offsets",
       [](Model& m) {
         m.partials.offsets = {0, 9, 3};
       }},
      {"partials/offsets", [](Model& m) { m.partials.offsets.clear(); }},
      {"value 1 of partials/time", [](Model& m) { m.partials.knots.time[1] = 0; }},
      {"value 2 of partials/frequency is nan",
       [](Model& m) { m.partials.knots.frequency[2] = NAN; }},
      {"partials/amplitude", [](Model& m) { m.partials.knots.amplitude[0] = -1; }},
      {"partials/bandwidth", [](Model& m) { m.partials.knots.bandwidth[0] = 2; }},
      {"partials/voice", [](Model& m) { m.partials.voice[0] = 1; }},
      {"partials/onset", [](Model& m) { m.partials.onset[0] = 2; }},
      {"voices/fundamental", [](Model& m) { m.voices[0].fundamental.pop_back(); }},
      {"atoms/duration", [](Model& m) { m.atoms.duration[0] = 0; }},
      {"atoms/note", [](Model& m) { m.atoms.note[0] = -2; }},
      {"partials/note", [](Model& m) { m.partials.note.pop_back(); }},
      {"transients/note", [](Model& m) { m.transients[0].note = -2; }},
      {"notes/id has 5 twice", [](Model& m) { m.notes[3].id = 5; }},
      {"notes/voice", [](Model& m) { m.notes[0].voice = -2; }},
      {"notes/end", [](Model& m) { m.notes[0].end = 0; }},
      {"notes/time", [](Model& m) { m.notes[1].time.clear(); }},
      {"notes/gain", [](Model& m) { m.notes[0].gain.pop_back(); }},
      {"noise/reflection", [](Model& m) { m.noise.reflection[0] = 1; }},
      {"noise/coherence", [](Model& m) { m.noise.coherence.clear(); }},
      {"residual",
       [](Model& m) {
         m.residual = Residual{Audio(8000, 1, 1), {}};
       }},
  };
  for (const auto& [part, damage] : breaks) {
    Model model = full_model();
    damage(model);
    EXPECT_TRUE(fails_with(part, [&] { validate(model); }));
    EXPECT_TRUE(fails_with(part, [&] { return bytes_of(model); }));
  }
}

}  // namespace
}  // namespace partita::test
