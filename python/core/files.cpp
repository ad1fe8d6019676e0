// The calls that read and write sounds, models and streams.
#include <partita/audio_file.hpp>
#include <partita/maps.hpp>
#include <partita/model_file.hpp>
#include <partita/note_file.hpp>

#include "python/core/calls.hpp"

namespace partita::python {

PARTITA_FIELDS(OpenRecording, x.source, x.source.rate, x.source.channels, x.source.length, x.format,
               x.metadata);
PARTITA_FIELDS(coding::EncodeOptions, x.bitrate, x.quality, x.phase, x.analyses_fully, x.effort);
PARTITA_FIELDS(coding::BitCount, x.layer, x.parameter, x.bits);

Bytes write_to(Task& task, const std::optional<std::string>& path,
               const std::function<void(OutputFile& file)>& write) {
  Bytes bytes;
  OutputFile file =
      path ? OutputFile(*path)
           : OutputFile("the result", [&](std::string_view more) { bytes.content += more; });
  file.listen(task.listener());
  write(file);
  return bytes;
}

namespace {

void for_each_block(Task& task, const AudioSource& sound, const BlockSink& sink) {
  constexpr std::size_t kBlock = 1 << 16;
  for (std::size_t first = 0; first < sound.length; first += kBlock) {
    task.check();
    sink(sound.read(first, std::min(kBlock, sound.length - first)));
  }
}

OpenRecording hold_audio(Task&, Audio&& audio) {
  limits::check_sound(audio.rate(), audio.channels(), audio.length());
  require_finite(audio);
  const auto kept = std::make_shared<const Audio>(std::move(audio));
  AudioSource source = source_of(*kept);
  source.read = [kept](std::size_t first, std::size_t count) { return kept->slice(first, count); };
  return {source};
}

/// With `or_model`, what is no audio gives nothing, and no error.
std::optional<OpenRecording> open_audio(Task& task, const Origin& origin, bool or_model) {
  const InputFile file = origin.open(task);
  if (or_model && (holds_model(file) || !holds_audio(file))) return std::nullopt;
  return open_recording(file);
}

OpenRecording excerpt(Task&, const AudioSource& sound, std::size_t first, std::size_t count,
                      std::optional<std::size_t> channel) {
  if (channel >= sound.channels) throw UsageError("there is no such channel");
  const auto read = [=](std::size_t from, std::size_t length) {
    Audio all = sound.slice(first + from, length);
    if (!channel) return all;
    return Audio(all.rate(), {{all[*channel].begin(), all[*channel].end()}});
  };
  return {{sound.rate, channel ? 1 : sound.channels, count, read}};
}

Interleaved samples_of(Task& task, const AudioSource& sound) {
  Interleaved output;
  for_each_block(task, sound, output.sink(sound.length));
  return output;
}

WrittenLevel save_audio(Task& task, const std::string& path, const AudioSource& sound,
                        AudioEncoding&& encoding, const std::string& tags) {
  encoding.rate = sound.rate;
  encoding.channels = sound.channels;
  encoding.length = sound.length;
  WrittenLevel level;
  write_to(task, path, [&](OutputFile& file) {
    file.choose_tags(tag_choice(tags));
    AudioWriter writer(file, encoding);
    for_each_block(task, sound, [&](const Audio& block) { writer.write(block); });
    level = writer.commit();
  });
  return level;
}

Model model_from(Task& task, const Origin& origin) { return load_model(origin.open(task)); }

Bytes model_to(Task& task, const std::string& path, const Model& model,
               const std::optional<std::string>& format, std::optional<std::size_t> channel,
               const std::string& tags) {
  return write_to(task, path, [&](OutputFile& file) {
    file.choose_tags(tag_choice(tags));
    save_model(file, model, {format ? model_format(*format) : model_format(file), channel});
  });
}

Bytes encode_model(Task& task, Model&& model, coding::EncodeOptions&& options,
                   const std::string& tags) {
  options.progress = task.progress();
  return write_to(task, {}, [&](OutputFile& file) {
    file.choose_tags(tag_choice(tags));
    write_stream(file, model, options);
  });
}

Bytes encode_sound(Task& task, const AudioSource& sound, AudioEncoding&& described,
                   coding::EncodeOptions&& options, Choices&& choices, const std::string& tags) {
  const Estimators known = choices.estimators(task);
  options.progress = task.progress();
  Bytes stream = write_to(task, {}, [&](OutputFile& file) {
    file.choose_tags(tag_choice(tags));
    write_stream(file, {sound, described.format, described.metadata},
                 {choices.watched_settings(), false, {}, known.registry()}, options);
  });
  choices.remark_on_ignored(task, known);
  return stream;
}

Model decode_model(Task& task, const Origin& origin, bool recover) {
  const InputFile file = origin.open(task);
  // Damage may have taken the bytes by which a stream is known.
  if (holds_stream(file) || (recover && !holds_model(file) && !holds_audio(file)))
    return collect(
        [&](const RowSink& sink) { return decode_stream(file, sink, recover, task.progress()); });
  if (recover) task.remark(Remark::kWarning, "recover had no effect; that needs a .prt stream");
  return load_model(file);
}

std::vector<coding::BitCount> bits_of(Task& task, const Origin& origin) {
  return stream_bits(origin.open(task));
}

/// Its times count from `start` seconds.
std::vector<Voice> load_contour(Task& task, const Origin& origin, double start) {
  return voiced_runs(read_pitch_contour(origin.open(task)), start);
}

std::vector<Note> load_score(Task& task, const Origin& origin, std::optional<double> start,
                             double seconds) {
  std::vector<Note> score = read_score(origin.open(task));
  return start ? score_between(std::move(score), *start, *start + seconds) : score;
}

}  // namespace

void define_files(py::module_& module) {
  define(module, "hold_audio", hold_audio);
  define(module, "open_audio", open_audio);
  define(module, "excerpt", excerpt);
  define(module, "samples", samples_of);
  define(module, "write_audio", save_audio);
  define(module, "read_model", model_from);
  define(module, "write_model", model_to);
  define(module, "encode_sound", encode_sound);
  define(module, "encode", encode_model);
  define(module, "decode", decode_model);
  define(module, "stream_bits", bits_of);
  define(module, "read_contour", load_contour);
  define(module, "read_score", load_score);
}

}  // namespace partita::python
