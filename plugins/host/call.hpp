// The host's side of one call into a plugin.
#pragma once

#include <optional>

#include <partita/plugin.h>

#include "libmodel/analysis/stages.hpp"

namespace partita::plugins {

/// Copies what the plugin hands over. No exception passes through the plugin's frames.
class Call : public partita_call {
 public:
  Call(analysis::Stage stage, std::span<const ParameterSpec> parameters, const Settings& settings,
       std::size_t channels);

  /// Throws the first failure, whether the plugin reported it or misused the host.
  void finish() const;

  std::vector<double> onsets;
  std::vector<Transient> transients;
  std::vector<Note> notes;
  std::vector<Voice> pitches;
  analysis::Peaks peaks;
  std::vector<analysis::Track> tracks;
  Atoms atoms;
  Noise noise;

 private:
  template <class Work>
  static void receive(partita_call* call, analysis::Stage stage, const Work& work) noexcept;
  static double find_parameter(partita_call* call, const char* name);
  void take_noise(const partita_noise& given);

  analysis::Stage stage_;
  std::span<const ParameterSpec> parameters_;
  const Settings& settings_;
  std::size_t channels_;
  std::optional<std::string> failure_;
};

}  // namespace partita::plugins
