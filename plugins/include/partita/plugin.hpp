// Plugins in C++17 or later: a header-only layer over plugin.h that keeps exceptions from crossing.
#pragma once

#include <cmath>
#include <complex>
#include <exception>
#include <stdexcept>
#include <vector>

#include <partita/plugin.h>

namespace partita::plugin {

using Parameter = partita_parameter;
using Segment = partita_segment;
using FrameLayout = partita_frame_layout;
using PeakFrames = partita_peak_frames;
using Track = std::vector<partita_peak_ref>;
/// For each channel, amplitude * exp(i phase).
using Phasors = std::vector<std::complex<double>>;

/// Gives an estimator its parameters and takes its results. To fail, throw.
class Call {
 public:
  explicit Call(partita_call* host) : host_(host) {}

  [[nodiscard]] double operator[](const Parameter& parameter) const {
    return host_->parameter(host_, parameter.name);
  }
  [[nodiscard]] size_t count(const Parameter& parameter) const {
    return static_cast<size_t>(std::lround((*this)[parameter]));
  }

  void add_onset(double time) const { host_->add_onset(host_, time); }
  /// `phasors` is [sinusoid][channel].
  void add_transient(double time, double attack, double decay, const std::vector<float>& frequency,
                     const Phasors& phasors) const {
    const Polar polar(phasors);
    const partita_transient transient{
        time,
        attack,
        decay,
        {frequency.size(), frequency.data(), polar.amplitude.data(), polar.phase.data()}};
    host_->add_transient(host_, &transient);
  }
  void add_peak(double frequency, const Phasors& phasors) const {
    const Polar polar(phasors);
    host_->add_peak(host_, frequency, polar.amplitude.data(), polar.phase.data());
  }
  void add_track(const Track& track) const { host_->add_track(host_, track.data(), track.size()); }
  void add_atom(double time, double duration, double frequency, const Phasors& phasors) const {
    const Polar polar(phasors);
    const partita_atom atom{time, duration, frequency, polar.amplitude.data(), polar.phase.data()};
    host_->add_atom(host_, &atom);
  }
  void set_noise(const partita_noise& noise) const { host_->set_noise(host_, &noise); }
  void add_note(double start, double end, double hz, double confidence = 1) const {
    host_->add_note(host_, start, end, hz, confidence);
  }
  void add_pitch(const std::vector<double>& time, const std::vector<float>& hz) const {
    if (time.size() != hz.size()) throw std::length_error("a contour's columns differ in length");
    host_->add_pitch(host_, time.data(), hz.data(), time.size());
  }

 private:
  struct Polar {
    explicit Polar(const Phasors& phasors) {
      for (const auto& z : phasors) {
        amplitude.push_back(static_cast<float>(std::abs(z)));
        phase.push_back(static_cast<float>(std::arg(z)));
      }
    }
    std::vector<float> amplitude, phase;
  };

  partita_call* host_;
};

namespace detail {

template <class Work>
void guarded(partita_call* host, const Work& work) noexcept {
  try {
    work(Call(host));
  } catch (const std::exception& error) {
    host->fail(host, error.what());
  } catch (...) {
    host->fail(host, "an exception of an unknown type");
  }
}

template <auto kFunction, class Input>
void forward(partita_call* host, const Input* input) {
  guarded(host, [input](const Call& call) { kFunction(call, *input); });
}

}  // namespace detail

/// The table for the onsets, transients, notes, atoms or noise stage.
template <void (*kAnalyze)(const Call&, const Segment&)>
inline constexpr partita_segment_stage kSegmentStage{detail::forward<kAnalyze, Segment>};

template <void (*kTrack)(const Call&, const Segment&, double low_hz, double high_hz)>
inline constexpr partita_pitch_stage kPitchStage{
    [](partita_call* host, const Segment* segment, double low_hz, double high_hz) {
      detail::guarded(host, [=](const Call& call) { kTrack(call, *segment, low_hz, high_hz); });
    }};

template <void (*kTrack)(const Call&, const PeakFrames&)>
inline constexpr partita_tracking_stage kTrackingStage{detail::forward<kTrack, PeakFrames>};

/// `Finder` has a constructor from (const Call&, const FrameLayout&), and a member function
/// find(const Call&, const float* const* frame).
template <class Finder>
inline constexpr partita_peak_stage kPeakStage{
    [](partita_call* host, const FrameLayout* layout) {
      void* finder = nullptr;
      detail::guarded(host, [&](const Call& call) { finder = new Finder(call, *layout); });
      return finder;
    },
    [](partita_call* host, void* finder, const FrameLayout*, const float* const* frame) {
      detail::guarded(host,
                      [&](const Call& call) { static_cast<Finder*>(finder)->find(call, frame); });
    },
    [](void* finder) { delete static_cast<Finder*>(finder); }};

}  // namespace partita::plugin

/// Defines the entry point of a plugin with one estimator. Its parameters, if any, come last.
#define PARTITA_PLUGIN(stage, functions, name, summary, ...)                                    \
  extern "C" __attribute__((visibility("default"))) const partita_plugin* partita_plugin_entry( \
      void) {                                                                                   \
    static const std::vector<partita_parameter> parameters{__VA_ARGS__};                        \
    static const partita_estimator estimator{stage,   &(functions),      name,                  \
                                             summary, parameters.data(), parameters.size()};    \
    static const partita_plugin plugin{PARTITA_ABI_VERSION, &estimator, 1};                     \
    return &plugin;                                                                             \
  }
