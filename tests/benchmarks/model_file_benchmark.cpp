// Writing and reading a model file of 1.1 million numbers: 44 s of stereo at the default preset.
#include <benchmark/benchmark.h>

#include <filesystem>
#include <random>

#include <partita/files.hpp>

namespace partita {
namespace {

/// Random values are the hardest to compress.
Model random_atoms() {
  Model model;
  model.channels = 2;
  std::mt19937 random(1);
  std::uniform_real_distribution<float> uniform(0.001F, 1);
  const auto next = [&] { return uniform(random); };
  for (int n = 0; n < 1'100'000 / 7; ++n) {
    model.atoms.append(
        {{44.0 * next()}, {next()}, {9000 * next()}, {next(), next()}, {next(), next()}}, 0, 1);
  }
  return model;
}

void write_and_read_model(benchmark::State& state) {
  const Model model = random_atoms();
  const std::string path = std::filesystem::temp_directory_path() / "partita-benchmark.h5";
  while (state.KeepRunning()) {
    write_model(path, model);
    benchmark::DoNotOptimize(read_model(path));
  }
  std::filesystem::remove(path);
}
BENCHMARK(write_and_read_model)->Unit(benchmark::kMillisecond)->MeasureProcessCPUTime();

}  // namespace
}  // namespace partita
