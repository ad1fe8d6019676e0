#include "plugins/host/call.hpp"

#include <fmt/format.h>

#include <partita/error.hpp>

#include "libmodel/model/limits.hpp"

namespace partita::plugins {
namespace {

using analysis::Stage;

template <class T>
const T& present(const T* pointer) {
  if (pointer == nullptr) throw Error("it handed over a null pointer");
  return *pointer;
}

template <class T>
void append(std::vector<T>& column, const T* values, std::size_t count) {
  if (count > limits::kMaxNumbers)
    throw Error(fmt::format("it handed over {} values at once", count));
  if (count > 0) column.insert(column.end(), &present(values), values + count);
}

template <class Layer>
void append_sinusoid(Layer& layer, double frequency, const float* amplitude, const float* phase,
                     std::size_t channels) {
  layer.frequency.push_back(static_cast<float>(frequency));
  append(layer.amplitude, amplitude, channels);
  append(layer.phase, phase, channels);
}

}  // namespace

template <class Work>
void Call::receive(partita_call* call, Stage stage, const Work& work) noexcept {
  Call& self = *static_cast<Call*>(call);
  if (self.failure_) return;
  try {
    if (stage != self.stage_) throw Error("it handed over a result of another stage");
    work(self);
  } catch (const std::exception& error) {
    self.failure_ = error.what();
  }
}

double Call::find_parameter(partita_call* call, const char* name) {
  double value = 0;
  receive(call, static_cast<Call*>(call)->stage_, [&](Call& self) {
    const std::string_view wanted = &present(name);
    for (const ParameterSpec& spec : self.parameters_) {
      if (spec.name.substr(spec.name.rfind('.') + 1) != wanted) continue;
      value = self.settings_[spec];
      return;
    }
    throw Error(fmt::format("it asked for the parameter '{}', which it does not describe", wanted));
  });
  return value;
}

void Call::take_noise(const partita_noise& given) {
  noise = {};
  noise.warp = given.warp;
  noise.order = given.order;
  append(noise.time, given.time, given.frames);
  append(noise.gain, given.gain, given.frames * channels_);
  append(noise.reflection, given.reflection, given.frames * channels_ * given.order);
  append(noise.coherence_bands, given.band_hz, given.bands);
  const std::size_t pairs = given.frames * (channels_ - 1) * given.bands;
  append(noise.coherence, given.coherence, pairs);
  append(noise.coherence_phase, given.coherence_phase, pairs);
}

Call::Call(Stage stage, std::span<const ParameterSpec> parameters, const Settings& settings,
           std::size_t channels)
    : partita_call{},
      stage_(stage),
      parameters_(parameters),
      settings_(settings),
      channels_(channels) {
  parameter = find_parameter;
  fail = [](partita_call* call, const char* message) {
    receive(call, static_cast<Call*>(call)->stage_, [&](Call&) {
      throw Error(fmt::format("it failed: {}", message == nullptr ? "no cause given" : message));
    });
  };
  add_onset = [](partita_call* call, double time) {
    receive(call, Stage::kOnsets, [&](Call& self) { self.onsets.push_back(time); });
  };
  add_transient = [](partita_call* call, const partita_transient* given) {
    receive(call, Stage::kTransients, [&](Call& self) {
      const partita_sinusoids& sinusoids = present(given).sinusoids;
      Transient& transient = self.transients.emplace_back();
      transient.time = given->time;
      transient.attack = static_cast<float>(given->attack);
      transient.decay = static_cast<float>(given->decay);
      append(transient.frequency, sinusoids.frequency, sinusoids.count);
      append(transient.amplitude, sinusoids.amplitude, sinusoids.count * self.channels_);
      append(transient.phase, sinusoids.phase, sinusoids.count * self.channels_);
    });
  };
  add_note = [](partita_call* call, double start, double end, double hz, double confidence) {
    receive(call, Stage::kNotes, [&](Call& self) {
      Note& note = self.notes.emplace_back();
      note.start = start;
      note.end = end;
      note.hz = hz;
      note.confidence = confidence;
    });
  };
  add_pitch = [](partita_call* call, const double* time, const float* hz, std::size_t count) {
    receive(call, Stage::kPitch, [&](Call& self) {
      Voice& contour = self.pitches.emplace_back();
      append(contour.time, time, count);
      append(contour.fundamental, hz, count);
    });
  };
  add_peak = [](partita_call* call, double frequency, const float* amplitude, const float* phase) {
    receive(call, Stage::kPeaks, [&](Call& self) {
      append_sinusoid(self.peaks, frequency, amplitude, phase, self.channels_);
    });
  };
  add_track = [](partita_call* call, const partita_peak_ref* given, std::size_t count) {
    receive(call, Stage::kTracking, [&](Call& self) {
      if (count == 0) return;
      analysis::Track& track = self.tracks.emplace_back();
      for (const auto& ref : std::span(&present(given), count))
        track.push_back({ref.frame, ref.peak});
    });
  };
  add_atom = [](partita_call* call, const partita_atom* given) {
    receive(call, Stage::kAtoms, [&](Call& self) {
      self.atoms.time.push_back(present(given).time);
      self.atoms.duration.push_back(static_cast<float>(given->duration));
      append_sinusoid(self.atoms, given->frequency, given->amplitude, given->phase, self.channels_);
    });
  };
  set_noise = [](partita_call* call, const partita_noise* given) {
    receive(call, Stage::kNoise, [&](Call& self) { self.take_noise(present(given)); });
  };
}

void Call::finish() const {
  if (failure_) throw Error(*failure_);
}

}  // namespace partita::plugins
