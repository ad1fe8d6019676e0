#include <partita/edit_file.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <partita/analysis.hpp>
#include <partita/interruption.hpp>
#include <partita/model_file.hpp>
#include <partita/synthesis.hpp>

#include "formats/audio/types.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/io/text.hpp"
#include "formats/sdif/sdif.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/dsp/progress.hpp"

namespace partita {
namespace {

bool is_recording(const InputFile& file) { return !holds_model(file) && holds_audio(file); }

/// With the metadata as it was made, which a model file would turn into UTF-8.
ModelSource spooled(const ModelProducer& produce) {
  Metadata metadata;
  ModelSource model = spool_model([&](const RowSink& sink) {
    ModelHeader head = produce(sink);
    metadata = std::exchange(head.metadata, {});
    return head;
  });
  model.head.metadata = std::move(metadata);
  return model;
}

ModelSource analysed(const OpenRecording& recording, AnalysisDepth depth,
                     const Progress& progress) {
  using namespace analysis;
  AnalysisOptions options;
  options.keep_residual = depth == AnalysisDepth::kResidual;
  options.progress = progress;
  if (depth == AnalysisDepth::kNotes) {
    for (const ParameterSpec& stage :
         {kOnsetsEnabled, kTransientsEnabled, kPartialsEnabled, kAtomsEnabled, kNoiseEnabled})
      options.settings.set(stage, 0);
  }
  return spooled([&](const RowSink& sink) {
    ModelHeader head = analyze_into(recording.source, sink, options);
    head.source_format = recording.format;
    head.metadata = recording.metadata;
    return head;
  });
}

/// The layers and the residual add up to their source only to within the rounding of floats, which
/// reaches the last bits of 24. This puts the source's samples back wherever that is all that
/// differs.
class SourceRestorer {
 public:
  /// The result starts at the source's sample `first`.
  SourceRestorer(AudioSource source, std::int64_t first)
      : source_(std::move(source)), next_(first) {
    constexpr std::size_t kReadSamples = 1 << 16;
    constexpr float kRounding = 0x1p-18F;  // of the peak; recordings differ by about 2^-22
    for (std::size_t at = 0; at < source_.length; at += kReadSamples) {
      check_interruption();
      const Audio block = source_.read(at, std::min(kReadSamples, source_.length - at));
      for (std::size_t c = 0; c < block.channels(); ++c) {
        for (const float x : block[c]) tolerance_ = std::max(tolerance_, kRounding * std::abs(x));
      }
    }
  }

  /// Takes the result's blocks in order.
  void restore(Audio& block) {
    constexpr std::size_t kRun = 64;  // samples: no change of the sound agrees so long by chance
    const Audio own = source_.slice(std::exchange(next_, next_ + block.length()), block.length());
    const auto agree = [this](float a, float b) { return std::abs(a - b) <= tolerance_; };
    for (std::size_t c = 0; c < block.channels(); ++c) {
      for (std::size_t at = 0; at < block.length(); at += kRun) {
        const auto run = own[c].subspan(at, std::min(kRun, block.length() - at));
        if (std::equal(run.begin(), run.end(), &block[c][at], agree))
          std::ranges::copy(run, &block[c][at]);
      }
    }
  }

 private:
  AudioSource source_;
  std::int64_t next_;
  float tolerance_ = 0;
};

/// A file that has been opened, and is analysed only when its model is needed.
class Subject {
 public:
  Subject(const InputFile& file, const edit::Request& request) {
    if (is_recording(file)) {
      recording_ = open_recording(file);
    } else {
      // Loading refuses at once what memory cannot hold.
      model_ = edit::holds_whole_model(request) ? source_of(load_model(file)) : open_model(file);
    }
  }

  void edit_to_model(const edit::Request& request, OutputFile& output, ModelFormat format,
                     const edit::Options& options) const {
    save_model(output, edited(request, options, 1), {format});
  }

  WrittenLevel edit_to_audio(const edit::Request& request, OutputFile& output,
                             const AudioEncoding& chosen, const edit::Options& options) const {
    constexpr double kEdited = 0.9;  // the rough share of the time before rendering
    // A type that cannot hold the sound is refused before the long work.
    (void)formats::sndfile_format(
        encoding_of(recording_ ? header_of(*recording_) : model_.head, output, chosen));
    const ModelSource result = spooled(edited(request, options, kEdited));
    AudioWriter writer(output, encoding_of(result.head, output, chosen));
    std::optional<SourceRestorer> restorer;
    if (recording_ && recording_->source.channels == result.head.channels) {
      const double start = request.crop ? std::max(request.crop->low, 0.0) : 0;
      restorer.emplace(recording_->source, std::llround(start * result.head.rate));
    }
    const auto write = [&](Audio block) {
      if (restorer) restorer->restore(block);
      writer.write(block);
    };
    synthesize(result, write, {{}, progress_between(options.progress, kEdited, 1)});
    return writer.commit();
  }

 private:
  static AudioEncoding encoding_of(const ModelHeader& head, const OutputFile& output,
                                   AudioEncoding encoding) {
    encoding.rate = head.rate;
    encoding.channels = head.channels;
    encoding.length = head.length;
    encoding.metadata = head.metadata;
    if (!encoding.exact_format) encoding.format = head.source_format;
    if (encoding.type.empty()) encoding.type = output.extension();
    return encoding;
  }

  /// Its progress ends at `share`.
  [[nodiscard]] ModelProducer edited(const edit::Request& request, const edit::Options& options,
                                     double share) const {
    return [this, &request, &options, share](const RowSink& sink) {
      const double analysis = recording_ ? 0.8 * share : 0;
      const ModelSource model = recording_
                                    ? analysed(*recording_, AnalysisDepth::kResidual,
                                               progress_between(options.progress, 0, analysis))
                                    : model_;
      return edit::apply_into(
          model, request, sink,
          {options.settings, progress_between(options.progress, analysis, share),
           options.listener});
    };
  }

  std::optional<OpenRecording> recording_;
  ModelSource model_;  // without a recording
};

/// Absent for a stream, which is lossy.
std::optional<ModelFormat> lossless_model_format(const InputFile& file) {
  constexpr std::size_t kPastFirstFrame = 1 << 16;  // bytes
  const std::string head = file.bytes(0, kPastFirstFrame);
  if (holds_stream(file)) return std::nullopt;
  if (formats::is_hdf5(head)) return ModelFormat::kHdf5;
  if (formats::is_sdif(head)) {
    const bool is_tracks =
        head.find("RBEP") == std::string::npos && head.find("1TRC") != std::string::npos;
    return is_tracks ? ModelFormat::k1trc : ModelFormat::kRbep;
  }
  return head.find("par-text-frame-format") == std::string::npos ? ModelFormat::kSpearPartials
                                                                 : ModelFormat::kSpearFrames;
}

std::string refusal(std::string_view reason) {
  return "it is not replaced, because " + std::string(reason) +
         "; write the result to another file";
}

/// Whatever is remarked on reading or writing audio is something that the new file would lack.
std::string loss_in(const File& file, const std::string& remark) {
  return refusal("something would be lost (" + remark.substr(file.name().size() + 2) + ")");
}

}  // namespace

ModelSource open_or_analyze(const InputFile& file, AnalysisDepth depth, const Progress& progress,
                            const edit::Range& time) {
  return is_recording(file) ? analysed(open_recording(file), depth, progress)
                            : open_model(file, time);
}

namespace edit {

bool writes_audio(const OutputFile& output, const AudioEncoding& encoding) {
  return !encoding.type.empty() || formats::is_audio_extension(output.extension());
}

WrittenLevel apply_to_file(const InputFile& input, const Request& request, OutputFile& output,
                           const AudioEncoding& encoding, const Options& options) {
  check(request);
  if (writes_audio(output, encoding))
    return Subject(input, request).edit_to_audio(request, output, encoding, options);
  const ModelFormat format = model_format(output);
  Subject(input, request).edit_to_model(request, output, format, options);
  return {};
}

WrittenLevel apply_in_place(const std::string& path, const Request& request, TagChoice tags,
                            bool clip, const Options& options) {
  check(request);
  const auto not_a_file = [] { return UsageError("only a named file can be edited in place"); };
  if (path == "-") throw not_a_file();
  InputFile input(path);
  if (!same_file(path, path)) throw not_a_file();
  std::string lost;
  input.listen([&](Remark, const std::string& remark) { lost = loss_in(input, remark); });
  const Subject subject(input, request);
  const auto format = holds_model(input) ? lossless_model_format(input) : std::nullopt;
  const std::string type = holds_model(input) ? "" : formats::lossless_type(input);
  if (!format && type.empty())
    lost = refusal("its format is lossy, or is one that partita only reads");
  if (!lost.empty()) throw Error(path + ": " + lost);

  OutputFile output(path);
  output.choose_tags(tags);
  output.listen(options.listener);
  if (format) {
    subject.edit_to_model(request, output, *format, options);
    return {};
  }
  if (tags == TagChoice::kAll)
    output.listen([&](Remark, const std::string& remark) { throw Error(loss_in(output, remark)); });
  return subject.edit_to_audio(request, output, {.type = type, .clip = clip}, options);
}

}  // namespace edit
}  // namespace partita
