// Notes and edits of any file that has a sound: a model, or audio, which is analysed first.
#pragma once

#include <string>

#include <partita/audio_file.hpp>
#include <partita/edit_request.hpp>
#include <partita/io.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// How much of a model is made of audio. Each includes those before, and all give the same notes.
enum class AnalysisDepth { kNotes, kParametric, kResidual };

/// A model as `open_model` opens it, or audio analysed with the default settings, into a temporary
/// file.
[[nodiscard]] ModelSource open_or_analyze(const InputFile& file, AnalysisDepth depth,
                                          const Progress& progress = {},
                                          const edit::Range& time = {});

namespace edit {

/// Whether `apply_to_file` writes audio: `encoding` names a type, or the file's extension does.
[[nodiscard]] bool writes_audio(const OutputFile& output, const AudioEncoding& encoding);

/// Edits a model or audio, and commits the result as a model or as audio. From audio to audio, the
/// samples that no edit reaches are the source's own. Of `encoding`, only `type`, `clip` and an
/// exact `format` count; the rest is the source's.
WrittenLevel apply_to_file(const InputFile& input, const Request& request, OutputFile& output,
                           const AudioEncoding& encoding = {}, const Options& options = {});

/// Replaces the file by the result, in the format of its content, whole or not at all. Throws
/// `Error` if that would lose something: for a lossy format, and for what is not kept, such as a
/// picture.
WrittenLevel apply_in_place(const std::string& path, const Request& request,
                            TagChoice tags = TagChoice::kAll, bool clip = false,
                            const Options& options = {});

}  // namespace edit
}  // namespace partita
#pragma GCC visibility pop
