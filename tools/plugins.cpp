#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include <partita/host.hpp>
#include <partita/stretch.hpp>
#include <partita/transform.hpp>

#include "tools/common/help.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

/// Checks those of the plugins among `estimators` or, if it has none, the built-in ones.
int check_estimators(const Estimators& estimators, const std::string& subject) {
  std::vector<EstimatorInfo> checked = estimators.list();
  const auto built_in = [](const EstimatorInfo& estimator) { return estimator.file.empty(); };
  if (!std::ranges::all_of(checked, built_in)) std::erase_if(checked, built_in);
  int failures = 0;
  for (const EstimatorInfo& estimator : checked) {
    fmt::print("{}={}\n", estimator.stage, estimator.name);
    for (const auto& [check, failure] :
         plugins::check_conformance(estimators, estimator.stage, estimator.name)) {
      if (failure.empty()) {
        fmt::print("  ok     {}\n", check);
      } else {
        fmt::print("  FAILED {}: {}\n", check, failure);
        ++failures;
      }
    }
  }
  if (failures > 0) throw Error(fmt::format("{}: {} of the checks failed", subject, failures));
  return 0;
}

void print_text(const Estimators& estimators) {
  for (const EstimatorInfo& estimator : estimators.list()) {
    fmt::print("{}={} ({})\n  {}\n{}\n", estimator.stage, estimator.name,
               estimator.file.empty() ? "built in" : estimator.file, estimator.summary,
               describe(estimator.parameters));
  }
  fmt::print("The first of each stage is its default. Plugins are looked for in:\n");
  for (const std::string& folder : plugins::search_folders()) fmt::print("  {}\n", folder);
}

void print_json(const Estimators& estimators) {
  using Json = nlohmann::ordered_json;
  Json all;
  for (const EstimatorInfo& estimator : estimators.list()) {
    Json names = Json::array();
    for (const ParameterSpec& spec : estimator.parameters) names.push_back(spec.name);
    all["estimators"].push_back({{"stage", estimator.stage},
                                 {"name", estimator.name},
                                 {"summary", estimator.summary},
                                 {"file", estimator.file.empty() ? Json() : Json(estimator.file)},
                                 {"parameters", names}});
  }
  constexpr const char* kKinds[] = {"real", "integer", "switch"};
  std::vector<ParameterSpec> specs = stretch_parameters(estimators.registry());
  std::ranges::copy(transform_parameters(), std::back_inserter(specs));
  for (const ParameterSpec& spec : specs) {
    all["parameters"].push_back({{"name", spec.name},
                                 {"kind", kKinds[static_cast<int>(spec.kind)]},
                                 {"unit", spec.unit},
                                 {"minimum", spec.minimum},
                                 {"maximum", spec.maximum},
                                 {"default", spec.default_value},
                                 {"help", spec.help}});
  }
  fmt::print("{}\n", all.dump(2, ' ', false, Json::error_handler_t::replace));
}

int list_estimators(const Arguments& arguments) {
  Estimators estimators;
  for (const std::string& path : arguments.all("plugin")) plugins::add_plugin(estimators, path);
  // The sound ones are still listed, and the first that is not gives the error.
  std::string problem;
  for (const std::string& path : plugins::find_plugins()) {
    try {
      plugins::add_plugin(estimators, path);
    } catch (const Error& error) {
      if (problem.empty()) problem = error.what();
    }
  }
  (arguments.has("json") ? print_json : print_text)(estimators);
  if (!problem.empty()) throw Error(problem);
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{.name = "plugins",
                        .summary = "list the estimators and their parameters, or check a plugin",
                        .usage = "[--json] [--plugin FILE]\n--check FILE",
                        .options = {{.name = "json",
                                     .value = "",
                                     .help = "list them as JSON, with every other parameter too",
                                     .yields_to = {"check", "check-built-in"}},
                                    {.name = "plugin",
                                     .value = "FILE",
                                     .help = "also list this plugin; may be repeated",
                                     .yields_to = {"check", "check-built-in"},
                                     .repeat = Option::Repeat::kAllCount},
                                    {.name = "check",
                                     .value = "FILE",
                                     .help = "run the conformance suite on a plugin",
                                     .yields_to = {"check-built-in"},
                                     .repeat = Option::Repeat::kAllCount},
                                    {"check-built-in", "", "run it on the built-in estimators"}},
                        .max_operands = 0};
  return run(command, argc, argv, [](const Arguments& arguments) {
    if (arguments.has("check-built-in"))
      return check_estimators(Estimators(), "the built-in estimators");
    if (!arguments.has("check")) return list_estimators(arguments);
    for (const std::string& path : arguments.all("check")) {
      Estimators estimators;
      plugins::add_plugin(estimators, path);
      check_estimators(estimators, "plugin " + path);
    }
    return 0;
  });
}
