#include <gtest/gtest.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <thread>

#include <partita/live_shifter.hpp>
#include <partita/model_file.hpp>
#include <partita/threads.hpp>

#include "tests/lv2/host.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/played_notes.hpp"

namespace partita::test {
namespace {

namespace fs = std::filesystem;

constexpr int kHostRate = 48000;
constexpr const char* kPlayer = "urn:partita:player";
constexpr const char* kModel1 = "urn:partita:player#model1";
constexpr const char* kModel8 = "urn:partita:player#model8";
constexpr const char* kMorph1 = "urn:partita:player#morph1";

/// The tests' own use of the library starts no threads either, so that any would be the plugin's.
class Lv2Player : public testing::Test {
 protected:
  void SetUp() override { fs::create_directory(folder); }
  void TearDown() override { fs::remove_all(folder); }

  std::string saved(const std::string& name, const RecordedNote& note) {
    std::string path = folder / name;
    on_this_thread([&] {
      OutputFile file(path);
      save_model(file, note.model());
      zones.emplace_back(open_model(InputFile(path)), kHostRate);
    });
    return path;
  }

  static void load(Host& host, const char* parameter, const std::string& path) {
    host.set(parameter, path);
    host.run(0);
    host.work();
    host.run(0);
  }

  static double level_of_key(Host& host, int key) {
    return level_db(host.play({controller(0, 120, 0), key_down(0.02, key)}, 9600, 256), 0.05);
  }

  fs::path folder = fs::temp_directory_path() / ("partita-lv2-" + std::to_string(getpid()));
  Instrument zones;
};

TEST_F(Lv2Player, PlaysWhatTheLibraryDoesAndAgainFromItsSavedState) {
  Host host(kPlayer, kHostRate);
  load(host, kModel1, saved("low note é.h5", {.seconds = 0.4, .noise = 0.01}));
  load(host, kModel8, saved("high.h5", {.channels = 2, .hz = 440, .seconds = 0.4}));
  load(host, kMorph1, saved("dull.h5", {.rate = 16000, .seconds = 0.4, .harmonics = 3}));
  host.save(folder / "session");
  Host restored(kPlayer, kHostRate);
  restored.restore(folder / "session");

  Player player(kHostRate, {zones[0], zones[1]}, {zones[2]});
  player.set_morph(0.25);
  player.keep_formants(true);
  const std::vector events{key_down(0.011, 55), key_down(0.1, 72, 80), midi_event(0.3, 0xE0, 0, 90),
                           key_down(0.7, 55, 0)};
  const Audio wanted = performed(player, events, 1);
  ASSERT_GT(level_db(wanted), -30);
  for (const auto& [each, block] : {std::pair{&host, 64}, {&restored, 4001}}) {
    each->port("amount")[0] = 0.25;
    each->port("formant")[0] = 1;
    EXPECT_EQ(each->play(events, wanted.length(), block), wanted);
    EXPECT_EQ(each->log, "");
  }
}

TEST_F(Lv2Player, DeclaresItsFilesAndReportsThem) {
  Host host(kPlayer, kHostRate);
  const std::string path = saved("a.h5", {.seconds = 0.3});
  load(host, kModel8, path);
  EXPECT_EQ(host.announced(), (std::map<std::string, std::string>{{kModel8, path}}));
  host.get();
  host.run(0);
  const auto all = host.announced();
  const Owned<LilvNodes> declared(
      lilv_plugin_get_value(host.plugin(), host.node(LV2_PATCH__writable).get()), lilv_nodes_free);
  EXPECT_EQ(lilv_nodes_size(declared.get()), all.size());
  for (const auto& [parameter, value] : all) {
    EXPECT_TRUE(lilv_nodes_contains(declared.get(), host.node(parameter).get()));
    EXPECT_EQ(value, parameter == kModel8 ? path : "");
  }
}

TEST_F(Lv2Player, KeepsItsModelWhenAFileIsBadAndDropsItForAnEmptyPath) {
  Host host(kPlayer, kHostRate);
  EXPECT_LT(level_of_key(host, 60), -200);
  const std::string good = saved("good.h5", {.seconds = 0.3});
  load(host, kModel1, good);
  std::ofstream(folder / "bad.h5") << "no model";
  load(host, kModel1, folder / "bad.h5");
  EXPECT_NE(host.log.find("bad.h5"), std::string::npos);
  EXPECT_EQ(host.announced().at(kModel1), good);
  EXPECT_GT(level_of_key(host, 60), -30);
  load(host, kModel1, "");
  EXPECT_LT(level_of_key(host, 60), -200);
}

TEST_F(Lv2Player, PlaysOnWithoutAMissingFileAndDoesNotForgetIt) {
  Host host(kPlayer, kHostRate);
  load(host, kModel1, saved("here.h5", {.seconds = 0.3}));
  load(host, kModel8, saved("away.h5", {.hz = 880, .seconds = 0.3, .gain = 0.02}));
  host.save(folder / "first");
  fs::rename(folder / "away.h5", folder / "moved.h5");
  Host without(kPlayer, kHostRate);
  without.restore(folder / "first");
  EXPECT_NE(without.log.find("away.h5"), std::string::npos);
  EXPECT_GT(level_of_key(without, 81), -20);
  without.save(folder / "second");

  fs::rename(folder / "moved.h5", folder / "away.h5");
  Host with(kPlayer, kHostRate);
  with.restore(folder / "second");
  EXPECT_EQ(with.log, "");
  EXPECT_NEAR(level_of_key(with, 81), level_of_key(host, 81), 0.1);
}

TEST_F(Lv2Player, ARestoredStateOverridesALoadThatWasUnderWay) {
  Host host(kPlayer, kHostRate);
  host.save(folder / "empty");
  host.set(kModel1, saved("late.h5", {.seconds = 0.3}));
  host.run(0);
  host.work();
  host.restore(folder / "empty");
  EXPECT_LT(level_of_key(host, 60), -200);
}

TEST_F(Lv2Player, LoadsWhileANoteSoundsAndAllocatesNothingInTheAudioThread) {
  Host host(kPlayer, kHostRate);
  load(host, kModel1, saved("first.h5", {.seconds = 0.3}));
  host.send(key_down(0, 57).message);
  host.set(kModel8, saved("second.h5", {.hz = 880, .seconds = 0.3}));
  host.run(256);
  std::atomic<bool> has_loaded = false;
  std::thread worker([&] {
    host.work();
    has_loaded = true;
  });
  const std::size_t before = allocations;
  float least = 1;
  for (int after = 0; after < 10; after += has_loaded ? 1 : 0) {
    host.run(256);
    least = std::min(least, std::ranges::max(std::span(host.port("left")).first(256)));
  }
  EXPECT_EQ(allocations, before);
  worker.join();
  EXPECT_GT(least, 0.05);
}

TEST_F(Lv2Player, StartsNoThreadEvenToFindTheNotesOfAModel) {
  const fs::path tasks = "/proc/self/task";
  if (!fs::exists(tasks)) GTEST_SKIP() << "this system does not list its threads";
  const auto threads = [&] { return std::distance(fs::directory_iterator(tasks), {}); };
  const auto before = threads();
  const std::string path = folder / "stream.prt";
  on_this_thread([&] {
    OutputFile file(path);
    write_stream(file, RecordedNote{.channels = 2}.model());
  });
  Host host(kPlayer, kHostRate);
  load(host, kModel1, path);
  EXPECT_GT(level_of_key(host, 60), -30);
  Host shifter("urn:partita:shifter", kHostRate);
  shifter.run(Host::kLongestBlock);
  EXPECT_EQ(threads(), before);
}

TEST(Lv2Shifter, MakesWhatTheLibraryDoesAndReportsItsLatency) {
  constexpr std::size_t kBlock = 480;
  const Audio input = RecordedNote{.rate = kHostRate, .channels = 2, .seconds = 0.3}.sound();
  LiveShifter shifter(kHostRate, 2);
  shifter.set_shift(-3, true, 1.5);
  Audio wanted = input;
  shifter.process(std::array{input[0].data(), input[1].data()},
                  std::array{wanted[0].data(), wanted[1].data()}, input.length());

  Host host("urn:partita:shifter", kHostRate);
  host.port("pitch")[0] = -3;
  host.port("formant")[0] = 1;
  host.port("formant_shift")[0] = 1.5;
  host.run(0);
  const LilvPort* latency = lilv_plugin_get_port_by_index(
      host.plugin(), lilv_plugin_get_latency_port_index(host.plugin()));
  EXPECT_EQ(host.port(lilv_node_as_string(lilv_port_get_symbol(host.plugin(), latency)))[0],
            shifter.latency());
  Audio out(kHostRate, 2, input.length());
  const std::size_t before = allocations;
  for (std::size_t done = 0; done < input.length(); done += kBlock) {
    std::copy_n(&input[0][done], kBlock, host.port("in_left").begin());
    std::copy_n(&input[1][done], kBlock, host.port("in_right").begin());
    host.run(kBlock);
    std::copy_n(host.port("out_left").begin(), kBlock, &out[0][done]);
    std::copy_n(host.port("out_right").begin(), kBlock, &out[1][done]);
  }
  EXPECT_EQ(allocations, before);
  EXPECT_EQ(out, wanted);
}

}  // namespace
}  // namespace partita::test
