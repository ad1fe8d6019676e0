// partita._core: the installed headers, on plain Python values. The package gives them their form.
#include <partita/live.hpp>
#include <partita/text.hpp>
#include <partita/threads.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

void translate_error(std::exception_ptr failure) {
  const auto raise = [](const char* type, const Error& error) {
    const py::object errors = py::module_::import("partita._errors");
    PyErr_SetObject(errors.attr(type).ptr(), as_text(text::printable(error.what())).ptr());
  };
  try {
    std::rethrow_exception(std::move(failure));
  } catch (const UsageError& error) {
    raise("UsageError", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

/// It runs on the calling thread, since a block is short and its result is wanted at once.
class Live {
 public:
  Live(int rate, std::size_t channels)
      : stretcher_(rate, channels), output_(rate, channels, kBlock) {}

  /// Returns the latency.
  std::size_t set(double ratio, double pitch, double formant) {
    const std::lock_guard lock(mutex_);
    stretcher_.set_ratio(ratio);
    stretcher_.set_pitch(pitch, formant);
    return stretcher_.latency();
  }

  void reset() {
    const std::lock_guard lock(mutex_);
    stretcher_.reset();
  }

  /// Takes all of `given`, and returns all the output that is ready.
  py::object process(py::handle given) {
    const auto input = from_python<Audio>(given);
    if (input.channels() != output_.channels()) throw UsageError("the block has other channels");
    Interleaved ready;
    without_gil([&] {
      const std::lock_guard lock(mutex_);
      std::vector<const float*> from(input.channels());
      std::vector<float*> to(input.channels());
      for (std::size_t done = 0, produced = kBlock; done < input.length() || produced == kBlock;) {
        for (std::size_t c = 0; c < to.size(); ++c) {
          from[c] = input[c].data() + done;
          to[c] = output_[c].data();
        }
        const auto counts = stretcher_.process(from, input.length() - done, to, kBlock);
        done += counts.consumed;
        produced = counts.produced;
        ready.append(output_.slice(0, produced));
      }
    });
    return to_python(std::move(ready));
  }

 private:
  static constexpr std::size_t kBlock = 4096;

  std::mutex mutex_;
  LiveStretcher stretcher_;
  Audio output_;
};

}  // namespace
}  // namespace partita::python

PYBIND11_MODULE(_core, module) {
  using namespace partita;
  using namespace partita::python;
  py::register_local_exception_translator(translate_error);
  module.attr("VERSION") = PARTITA_VERSION;
  module.attr("MAX_TIME_RATIO") = limits::kMaxTimeRatio;
  module.attr("MAX_SEMITONES") = limits::kMaxSemitones;
  module.attr("ONSET_BANDS") = kOnsetBandsHz.size();
  define_buffer(module);
  const py::class_<AudioSource> source(module, "AudioSource");
  define_job(module);
  define_analysis(module);
  define_changes(module);
  define_edit(module);
  define_files(module);
  define_play(module);
  define_reports(module);
  define_takes(module);
  py::class_<ThreadLimit>(module, "ThreadLimit").def(py::init<std::size_t>());
  py::class_<Live>(module, "Live")
      .def(py::init<int, std::size_t>())
      .def("set", &Live::set)
      .def("reset", &Live::reset)
      .def("process", &Live::process);
}
