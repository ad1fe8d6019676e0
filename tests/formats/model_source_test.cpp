#include <gtest/gtest.h>

#include <partita/edit.hpp>
#include <partita/layers.hpp>
#include <partita/model_file.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/synthesis/mixing.hpp"
#include "tests/formats/full_model.hpp"
#include "tests/formats/scratch_path.hpp"
#include "tests/support/long_model.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {
namespace {

std::string written(const auto& model) {
  std::string bytes;
  OutputFile file("m.h5", [&](std::string_view more) { bytes += more; });
  save_model(file, model);
  return bytes;
}

ModelProducer rows_of(const ModelSource& source) {
  return [&source](const RowSink& sink) { return copy_rows(source, sink); };
}

TEST(ModelSource, AFileHasTheSameBytesHoweverItsRowsArrive) {
  for (const Model& model : {long_model(400, 1), full_model(), Model()}) {
    const std::string bytes = written(model);
    const ModelSource source = open_model(InputFile("m.h5", bytes));
    EXPECT_TRUE(written(rows_of(source)) == bytes);
    EXPECT_TRUE(collect(rows_of(source)) == model);
  }
}

TEST(ModelSource, AnySpanSoundsAsTheWholeModelDoes) {
  const Model model = long_model(200, 2);
  Audio whole(model.rate, 1, model.length);
  synthesis::renderer_of(model, {})(whole, 0);
  std::mt19937 random(2);
  for (const ModelSource& source : {source_of(model), open_model(InputFile("m", written(model)))}) {
    for (int trial = 0; trial < 50; ++trial) {
      const std::size_t count = 100 + random() % 3000;
      const std::size_t first = trial == 0 ? 0 : random() % (model.length - count);
      Audio part(model.rate, 1, count);
      synthesize(source, first, count, synthesis::collect_into(part));
      EXPECT_GT(snr_db(whole.slice(first, count), part), 80) << first;
    }
  }
}

TEST(ModelSource, ASpanIsAValidModelWhoseRowsAreTheWholeOnes) {
  const Model model = long_model(200, 3);
  const ModelSource source = open_model(InputFile("m", written(model)));
  const auto [part, rows] = source.between(150, 153, ModelSource::Reach::kWholeRows);
  validate(part);
  EXPECT_LT(part.atoms.size(), model.atoms.size() / 50);
  ASSERT_GT(part.partials.size(), 5);
  for (std::size_t p = 0; p < part.partials.size(); ++p) {
    Partial partial = part.partials.at(p);
    if (partial.voice != kNone) partial.voice = rows[RowKind::kVoice][partial.voice];
    if (partial.onset != kNone) partial.onset = rows[RowKind::kOnset][partial.onset];
    EXPECT_EQ(partial, model.partials.at(rows[RowKind::kPartial][p]));
  }
}

// In memory these rows are one block of each kind.
TEST(ModelSource, EditsDoNotShowWhereABlockEnds) {
  const Model model = long_model(90, 5);
  const ModelSource source = open_model(InputFile("m", written(model)));
  const double seam = (model.noise.time[511] + model.noise.time[512]) / 2;
  for (const edit::Range time : {edit::Range{seam, 88}, {-1, seam}, {50, 100}}) {
    const edit::Selection chosen{{}, time, {200, 600}, {}, {}};
    EXPECT_TRUE(collect([&](const RowSink& sink) {
                  return edit::scale(source, chosen, 2, 0, sink);
                }) == edit::scale(model, chosen, 2, 0));
    EXPECT_TRUE(collect([&](const RowSink& sink) {
                  return edit::crop(source, time.low, time.high, sink);
                }) == edit::crop(model, time.low, time.high));
  }
}

TEST(ModelSource, ALongResidualIsFilteredWithoutSeams) {
  Model model;
  model.rate = 2000;
  model.length = 70 * model.rate;
  model.residual = Residual{tone(model.rate, 70, 300), {}};
  const Audio wanted = model.residual->samples;
  model.residual->samples.add(tone(model.rate, 70, 700));
  const Audio got = edit::scale(model, {{}, {}, {200, 400}, {}, {}}, 1, 0).residual->samples;
  EXPECT_GT(snr_db(wanted, got, 1), 60);
}

TEST(ModelSource, ASummaryCountsAsTheWholeModelDoes) {
  const Model model = long_model(200, 4);
  const ModelSource source = open_model(InputFile("m", written(model)));
  for (const Layer layer : kLayers) {
    EXPECT_EQ(summarise(source, layer).count, layer_count(model, layer));
    EXPECT_EQ(summarise(source, layer).numbers, layer_numbers(model, layer));
  }
}

TEST(ModelSource, AColumnThatOnlyLaterRowsHaveIsFilledIn) {
  Rows plain, labelled;
  plain.partials.push_back({{{0.0}, {100}, {1}, {0}, {}, {}}});
  labelled.partials.push_back({{{0.0}, {100}, {1}, {0}, {0.5F}, {}}, 7});
  const ModelProducer produce = [&](const RowSink& sink) {
    for (const Rows* rows : {&plain, &labelled, &plain}) sink(*rows);
    return ModelHeader();
  };
  const Partials got = load_model(InputFile("m", written(produce))).partials;
  EXPECT_EQ(got.label, (std::vector{kNone, 7, kNone}));
  EXPECT_EQ(got.knots.bandwidth, (std::vector{0.0F, 0.5F, 0.0F}));
}

TEST(ModelSource, RowsThatDoNotFitTogetherAreRefused) {
  const auto writing = [](const Rows& first, const Rows& second) {
    return [=] {
      return written(ModelProducer([&](const RowSink& sink) {
        sink(first);
        sink(second);
        return ModelHeader();
      }));
    };
  };
  Rows early, late, stereo, orphan;
  early.onsets = {{1}};
  late.onsets = {{2}};
  stereo.channels = 2;
  orphan.partials.push_back({{{0.0}, {100}, {1}, {0}, {}, {}}, kNone, 0});
  EXPECT_TRUE(fails_with("out of order", writing(late, early)));
  EXPECT_TRUE(fails_with("channels change", writing(early, stereo)));
  EXPECT_TRUE(fails_with("partials/voice", writing(early, orphan)));
}

}  // namespace
}  // namespace partita::test
