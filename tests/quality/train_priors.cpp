// Prints the table of libmodel/coding/priors.inc, as learnt from the streams that it is given.
// The table is part of the format, so a new one needs a new version of the stream.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "formats/bitstream/packets.hpp"
#include "libmodel/coding/priors.hpp"
#include "libmodel/coding/syntax.hpp"

using namespace partita;
using namespace partita::coding;

namespace {

constexpr int kEpochs = 3;
constexpr std::int32_t kKeptEvidence =
    4000000;  // from one epoch to the next, so that it still learns
// A weight is left out if it saves fewer bits than this over all of the streams.
constexpr double kLeastSaving = 3;
constexpr std::size_t kLineLength = 150;

Statistics learnt(std::vector<Quantised> packets) {
  Statistics statistics{.first_curvature = 100000, .most_curvature = 2000000000};
  std::mt19937 random(1);
  for (int epoch = 0; epoch < kEpochs; ++epoch) {
    for (auto& table : statistics.weights) {
      for (Weight& weight : table)
        weight.curvature = std::min(weight.curvature, epoch * kKeptEvidence);
    }
    std::ranges::shuffle(packets, random);
    for (Quantised& packet : packets) learn(statistics, packet);
  }
  return statistics;
}

char letter_of(const Weight& weight) {
  return static_cast<char>(kPriorZero +
                           std::clamp(std::lround(1.0 * weight.logit / kPriorUnit), -44L, 47L));
}

bool matters(const Weight& weight) {
  const double logit = weight.logit / 4096.0;
  return letter_of(weight) != kPriorZero &&
         0.35 * logit * logit * weight.curvature / 65536 > kLeastSaving;
}

void print_table(const Statistics& statistics) {
  std::string line;
  for (std::size_t field = 0; field < kFields; ++field) {
    const std::span<const Weight> table = statistics.weights[field];
    for (std::size_t row = 0; row * Statistics::kContexts < table.size(); ++row) {
      const auto weights = table.subspan(row * Statistics::kContexts, Statistics::kContexts);
      const auto first = std::ranges::find_if(weights, matters);
      const auto end = std::find_if(weights.rbegin(), weights.rend(), matters).base();
      if (first >= end) continue;
      std::string run = fmt::format("{} {} {} {} ", field, row / Statistics::kSlots,
                                    row % Statistics::kSlots, first - weights.begin());
      std::transform(first, end, std::back_inserter(run), letter_of);
      if (line.size() + run.size() >= kLineLength) fmt::print("{}\n", std::exchange(line, ""));
      line += (line.empty() ? "" : " ") + run;
    }
  }
  fmt::print("{}\n", line);
}

}  // namespace

int main(int argc, char** argv) try {
  std::vector<Quantised> packets;
  for (const char* path : std::span(argv + 1, argc - 1)) {
    const InputFile file(path);
    const formats::PacketIndex index(file, false);
    for (Int n = 0; n < index.header().packets(); ++n)
      packets.push_back(unpack(index.content(n).value_or(""), index.header(), n));
  }
  fmt::print("R\"table(\n");
  print_table(learnt(std::move(packets)));
  fmt::print(")table\"\n");
} catch (const std::exception& error) {
  std::fprintf(stderr, "train-priors: %s\n", error.what());
  return 1;
}
