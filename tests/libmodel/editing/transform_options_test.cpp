// What a C++ caller can pass to the transforms and to `stretch`.
#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <vector>

#include <partita/choices.hpp>
#include <partita/edit_request.hpp>
#include <partita/parameters.hpp>
#include <partita/stretch.hpp>

#include "tests/libmodel/editing/random_model.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {
namespace {

Listener appending_to(std::vector<std::string>& messages) {
  return [&messages](Remark, const std::string& message) { messages.push_back(message); };
}

TEST(TransformOptions, EveryTransformHeedsItsSettingsAndReportsProgress) {
  Model model = random_model(1);
  model.residual.reset();
  Settings settings;
  settings.values[parameter::kTransformRounds] = 0;
  double done = 0;
  const Progress progress = [&](double share) { done = share; };
  const std::function<Model()> calls[] = {
      [&] { return timescale(model, TimeMap(2.0), settings, progress); },
      [&] { return pitch(model, PitchCurve(2.0), {}, settings, progress); },
      [&] {
        return apply_warp(model, {TimeMap(2.0), {}, {}}, settings, progress);
      },
      [&] {
        return edit::apply(model, {.freeze = {{0.5, 1}}}, {settings, progress});
      }};
  for (const auto& call : calls) {
    done = 0;
    EXPECT_EQ(call().provenance.parameters.at(parameter::kTransformRounds), 0);
    EXPECT_EQ(done, 1);
  }
}

TEST(TransformOptions, AnIdleSettingIsToldWhatItNeeds) {
  StretchOptions options;
  options.settings.values = {{parameter::kHeapIterations, 1}, {parameter::kNsgfTolerance, 50}};
  watch(options.settings);
  (void)stretch(tone(8000, 0.3, 440), {TimeMap(1.5), {}, {}}, options);
  std::vector<std::string> warnings;
  warn_of_ignored(options.settings, Estimators(), appending_to(warnings));
  EXPECT_EQ(warnings,
            std::vector<std::string>{"nsgf.tolerance had no effect; that needs the method nsgf"});
}

TEST(TransformOptions, OnlyALoopThatEndsUpOutOfTuneIsWarnedOf) {
  std::vector<std::string> warnings;
  StretchOptions options;
  options.loop = true;
  options.listener = appending_to(warnings);
  for (const double ratio : {4.0, 1.0, 1.04})  // the last wants 10.4 cycles, and gets 10
    (void)stretch(tone(8000, 0.1, 100), {TimeMap(ratio), {}, {}}, options);
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_NE(warnings[0].find("68 cents flat"), std::string::npos);
}

}  // namespace
}  // namespace partita::test
