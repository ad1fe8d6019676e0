#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include <partita/stretch.hpp>

#include "plugins/host/conformance.hpp"
#include "plugins/host/loader.hpp"
#include "tools/common/analysis.hpp"
#include "tools/common/help.hpp"

using namespace partita;
using namespace partita::tools;
using analysis::Estimator;

namespace {

std::string_view stage_of(const Estimator& estimator) {
  return analysis::kStageNames[estimator.run.index()];
}

int check_estimators(std::span<const Estimator> estimators, const std::string& subject) {
  int failures = 0;
  for (const Estimator& estimator : estimators) {
    fmt::print("{}={}\n", stage_of(estimator), estimator.name);
    for (const auto& [check, failure] : plugins::check_conformance(estimator)) {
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

void print_text(const analysis::Registry& registry) {
  for (const Estimator* estimator : by_stage(registry)) {
    fmt::print("{}={} ({})\n  {}\n{}\n", stage_of(*estimator), estimator->name,
               estimator->file.empty() ? "built in" : estimator->file, estimator->summary,
               describe(estimator->parameters));
  }
  fmt::print("The first of each stage is its default. Plugins are looked for in:\n");
  for (const std::string& folder : plugins::search_folders()) fmt::print("  {}\n", folder);
}

void print_json(const analysis::Registry& registry) {
  using Json = nlohmann::ordered_json;
  Json all;
  for (const Estimator* estimator : by_stage(registry)) {
    Json names = Json::array();
    for (const ParameterSpec& spec : estimator->parameters) names.push_back(spec.name);
    all["estimators"].push_back({{"stage", stage_of(*estimator)},
                                 {"name", estimator->name},
                                 {"summary", estimator->summary},
                                 {"file", estimator->file.empty() ? Json() : Json(estimator->file)},
                                 {"parameters", names}});
  }
  constexpr const char* kKinds[] = {"real", "integer", "switch"};
  for (const ParameterSpec& spec : stretch_parameters(&registry)) {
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
  analysis::Registry registry;
  for (const std::string& path : arguments.all("plugin")) plugins::add_plugin(registry, path);
  // The sound ones are still listed, and the first that is not gives the error.
  std::string problem;
  for (const std::string& path : plugins::find_plugins()) {
    try {
      plugins::add_plugin(registry, path);
    } catch (const Error& error) {
      if (problem.empty()) problem = error.what();
    }
  }
  (arguments.has("json") ? print_json : print_text)(registry);
  if (!problem.empty()) throw Error(problem);
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "plugins",
      .summary = "list the estimators and their parameters, or check a plugin",
      .usage = "[--json] [--plugin FILE]\n--check FILE",
      .options = {{"json", "", "list them as JSON, with every other parameter too"},
                  {"plugin", "FILE", "also list this plugin; may be repeated"},
                  {"check", "FILE", "run the conformance suite on a plugin"},
                  {"check-built-in", "", "run it on the built-in estimators"}},
      .max_operands = 0};
  return run(command, argc, argv, [](const Arguments& arguments) {
    if (arguments.has("check-built-in"))
      return check_estimators(analysis::Registry().estimators(), "the built-in estimators");
    if (!arguments.has("check")) return list_estimators(arguments);
    for (const std::string& path : arguments.all("check")) {
      analysis::Registry registry;
      const std::size_t built_in = registry.estimators().size();
      plugins::add_plugin(registry, path);
      check_estimators(registry.estimators().subspan(built_in), "plugin " + path);
    }
    return 0;
  });
}
