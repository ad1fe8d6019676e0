#include <fmt/format.h>

#include <partita/picture.hpp>
#include <partita/text.hpp>

#include "tools/common/files.hpp"
#include "tools/common/report.hpp"
#include "tools/diff/report.hpp"
#include "tools/diff/summary.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

constexpr int kDifferent = 1;
constexpr int kTrouble = 2;
constexpr std::size_t kMostLines = 25;

std::vector<Option> own_options() {
  const diff::Tolerances usual;
  const auto tolerance = [](const char* name, const char* value, std::string_view what,
                            double number) {
    return Option{name, value, fmt::format("{} (default: {})", what, number)};
  };
  return {tolerance("cents", "CENTS", "ignore changes of frequency up to this", usual.cents),
          tolerance("db", "DB", "ignore changes of level up to this", usual.db),
          tolerance("ms", "MS", "ignore changes of time up to this", usual.ms),
          tolerance("phase", "RAD", "ignore changes of phase up to this; 3.2 ignores all",
                    usual.radians),
          {"floor", "DB", "ignore parts weaker than this, re full scale (default: none)"},
          tolerance("reach", "CENTS", "parts further apart count as one removed and one added",
                    usual.reach_cents),
          {"no-global", "", "do not look for a stretch, transposition, delay or gain of the whole"},
          {"all", "", fmt::format("list every change, and do not stop at {} lines", kMostLines)},
          {"plot", "FILE", "also draw the difference, as PNG, SVG, PDF or HTML"},
          {"git", "", "take the arguments that git gives an external diff command"}};
}

diff::Tolerances chosen_tolerances(const Arguments& arguments) {
  diff::Tolerances tolerances;
  const auto take = [&](const char* name, double& value, double least) {
    value = arguments.number(name).value_or(value);
    if (value < least)
      throw UsageError(fmt::format("--{} must be {} or more, not {}", name, least, value));
  };
  take("cents", tolerances.cents, 0);
  take("db", tolerances.db, 0);
  take("ms", tolerances.ms, 0);
  take("phase", tolerances.radians, 0);
  take("floor", tolerances.floor_db, -HUGE_VAL);
  take("reach", tolerances.reach_cents, 1);
  tolerances.global = !arguments.has("no-global");
  return tolerances;
}

void print_text(const diff::Summary& summary, const diff::Tolerances& tolerances, bool all) {
  const std::vector<std::string> lines = summary_lines(summary, all);
  for (const std::string& line : lines) fmt::print("{}\n", line);
  if (all) return print_layers(summary.difference, tolerances, SIZE_MAX);
  // Which parts of two analyses happen to differ says nothing.
  if (summary.relation != diff::Relation::kUnrelated)
    print_layers(summary.difference, tolerances,
                 summary.relation == diff::Relation::kTwoAnalyses ? 1 : kMostLines - lines.size());
}

int compare_files(const std::string& path_a, const std::string& path_b,
                  const Arguments& arguments) {
  const diff::Tolerances tolerances = chosen_tolerances(arguments);
  require_one_standard_input({path_a, path_b});
  std::optional<Output> plot;
  PictureOptions picture;
  if (const auto path = arguments.text("plot")) {
    picture.type = picture_type(
        plot.emplace(arguments, *path, std::vector{path_a, path_b}, Output::Content::kMedia)
            .extension());
    const auto [title_a, title_b] = titles_of(path_a, path_b);
    picture.title = fmt::format("A: {}   B: {}", title_a, title_b);
    picture.model_files = {is_lasting_file(path_a) ? title_a : "",
                           is_lasting_file(path_b) ? title_b : ""};
  }
  const Model a = load_model(Input(path_a));
  const Model b = load_model(Input(path_b));
  const bool all = arguments.has("all");
  const bool detailed = all || plot || arguments.has("json");
  const diff::Summary summary = diff::summarize(
      a, b, tolerances, detailed ? diff::Detail::kAlways : diff::Detail::kUnlessUnrelated);
  const diff::Difference& difference = summary.difference;
  if (plot) {
    picture.subtitle = difference.global.any() ? describe(difference.global) : "";
    draw_difference(*plot, a, b, difference, picture);
  }
  if (arguments.has("json")) {
    Json json = as_json(difference);
    json.update(summary_json(summary));
    print_json(json);
  } else {
    print_text(summary, tolerances, all);
  }
  return difference.any() || summary.relation == diff::Relation::kUnrelated ? kDifferent : 0;
}

/// Git passes: path, old file, hash, mode, new file, hash, mode, and two more for a rename. It
/// takes any status but 0 for a failure, and then shows no further file.
int compare_for_git(const Arguments& arguments) {
  const auto& words = arguments.operands();
  if (words.size() != 1 && words.size() != 7 && words.size() != 9)
    throw UsageError("--git takes the 7 arguments that git gives");
  fmt::print("partita diff {}\n", text::printable(words[0]));
  try {
    if (words.size() == 1) {
      fmt::print("unmerged\n");
    } else if (words[1] == "/dev/null" || words[4] == "/dev/null") {
      fmt::print("{}\n", words[1] == "/dev/null" ? "new model" : "deleted model");
    } else {
      compare_files(words[1], words[4], arguments);
    }
  } catch (const UsageError&) {
    throw;
  } catch (const Error& error) {
    fmt::print("{}\n", text::printable(error.what()));
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "diff",
      .summary = "show what differs between two models",
      .usage = "A B [OPTIONS]",
      .description =
          "The first lines say how the models are related, and how far apart they sound. Later "
          "ones begin with - for a part that only A has, + for one that only B has, and ~ for one "
          "that changed. "
          "The exit status is 0 if the models are the same, 1 if they differ, and 2 for trouble.",
      .options = own_options() + clobber_option() + json_option(),
      .max_operands = 9,
      .failure_status = kTrouble};
  return run(command, argc, argv, [](const Arguments& arguments) {
    if (arguments.has("git")) return compare_for_git(arguments);
    if (arguments.operands().size() != 2)
      throw UsageError("name two models; usage: partita diff A B [OPTIONS]");
    return compare_files(arguments.path(0), arguments.path(1), arguments);
  });
}
