// Whether a choice counted comes from the log of what was read, so a new stage, method or parameter
// needs no entry here. Only the advice rests on names: GROUP.NAME, where GROUP is a method, or a
// stage that GROUP.enabled switches, or else a part of the partials stage.
#include <algorithm>

#include <partita/choices.hpp>
#include <partita/error.hpp>
#include <partita/stretch.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/params/settings_log.hpp"

namespace partita {
namespace {

std::string group_of(std::string_view name) { return std::string(name.substr(0, name.find('.'))); }

bool declares(std::span<const ParameterSpec> specs, std::string_view name) {
  return std::ranges::find(specs, name, &ParameterSpec::name) != specs.end();
}

std::string joined(const std::string& a, const char* word, const std::string& b) {
  return a.empty() || b.empty() ? a + b : a + word + b;
}

class Adviser {
 public:
  Adviser(const SettingsLog::Entries& read, const Estimators& estimators)
      : read_(read), estimators_(estimators.list()), of_analysis_(estimators.parameters()) {}

  /// Never empty.
  [[nodiscard]] std::string for_choice(const std::string& name) const {
    const std::string group = group_of(name);
    const bool of_analysis = group == name || declares(of_analysis_, name);
    std::string needs =
        of_analysis ? joined(for_owners(name), " and ", for_stage(group)) : for_method(group);
    if (!needs.empty()) return needs;
    return "another sound or other settings: " + group + " made no use of it here";
  }

 private:
  [[nodiscard]] bool read_any(const std::string& prefix) const {
    return std::ranges::any_of(read_.values,
                               [&](const auto& value) { return value.first.starts_with(prefix); });
  }

  /// The estimators that declare a parameter, unless one of them ran.
  [[nodiscard]] std::string for_owners(const std::string& name) const {
    std::string owners;
    bool by_default = false;
    for (std::size_t n = 0; n < estimators_.size(); ++n) {
      const EstimatorInfo& estimator = estimators_[n];
      if (!declares(estimator.parameters, name)) continue;
      if (read_.estimators.contains({estimator.stage, estimator.name})) return "";
      by_default |=
          (n == 0 || estimators_[n - 1].stage != estimator.stage) && !ran(estimator.stage);
      owners = joined(owners, " or ", estimator.stage + "=" + estimator.name);
    }
    return owners.empty() || by_default ? "" : "the estimator " + owners;
  }

  [[nodiscard]] bool ran(const std::string& stage) const {
    return std::ranges::any_of(read_.estimators,
                               [&](const auto& used) { return used.first == stage; });
  }

  [[nodiscard]] std::string for_stage(const std::string& group) const {
    std::string enabled = group + ".enabled";
    if (!declares(of_analysis_, enabled)) enabled = analysis::kPartialsEnabled.name;
    if (read_.values.contains({enabled, 1})) return "";
    if ((group == "atoms" || group == "noise") && read_any("vocoder."))
      return "a stored model, as from analyze: stretch has no use for this layer";
    if (read_.values.contains({enabled, 0})) return enabled + "=on";
    return "a whole analysis, as in analyze, encode or the method model of stretch";
  }

  [[nodiscard]] std::string for_method(const std::string& group) const {
    const std::vector<std::string_view> methods = stretch_methods();
    if (std::ranges::find(methods, group) == methods.end() || read_any(group + ".")) return "";
    return "the method " + group;
  }

  const SettingsLog::Entries& read_;
  std::vector<EstimatorInfo> estimators_;
  std::vector<ParameterSpec> of_analysis_;
};

}  // namespace

void watch(Settings& settings) { settings.log = std::make_shared<SettingsLog>(); }

std::vector<IgnoredChoice> ignored_choices(const Settings& settings, const Estimators& estimators) {
  if (!settings.log) throw UsageError("these settings are not watched");
  const SettingsLog::Entries read = settings.log->entries();
  const Adviser adviser(read, estimators);
  std::vector<IgnoredChoice> ignored;
  for (const auto& [stage, name] : settings.estimators) {
    if (!read.estimators.contains({stage, name}))
      ignored.push_back({stage, adviser.for_choice(stage)});
  }
  for (const auto& [name, value] : settings.values) {
    if (!read.values.contains({name, value})) ignored.push_back({name, adviser.for_choice(name)});
  }
  return ignored;
}

}  // namespace partita
