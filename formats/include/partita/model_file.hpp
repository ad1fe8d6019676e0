// Models in every format that partita knows. Errors name the file, and each writer commits it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <partita/audio_file.hpp>
#include <partita/coding.hpp>
#include <partita/edit.hpp>
#include <partita/files.hpp>
#include <partita/io.hpp>
#include <partita/model_source.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// Whether the file begins as one of the formats does that `load_model` reads.
[[nodiscard]] bool holds_model(const InputFile& file);
[[nodiscard]] bool holds_stream(const InputFile& file);

/// Reads HDF5, a stream, SDIF or SPEAR text, going by the content. The result is valid.
[[nodiscard]] Model load_model(const InputFile& file);

/// The same, to be read a span at a time. An HDF5 model stays in its file, and its rows are checked
/// as they are read. A long stream is decoded into a temporary file, and any other model is read
/// whole. The source may outlive `file`. It may lack the rows that do not sound within `time`: of a
/// stream, only the packets around that are decoded.
[[nodiscard]] ModelSource open_model(const InputFile& file, const edit::Range& time = {});

/// Decodes a .prt stream in constant memory: hands `sink` its rows, and returns its header. With
/// `recover`, a damaged packet is silence and a warning that names it, in place of an `Error`.
ModelHeader decode_stream(const InputFile& file, const RowSink& sink, bool recover = false,
                          const Progress& progress = {});

/// Keeps a model in a temporary file that no exit can leave behind.
[[nodiscard]] ModelSource spool_model(const ModelProducer& produce);

enum class ModelFormat { kHdf5, kRbep, k1trc, kSpearPartials, kSpearFrames, kCsv, kJson, kStream };

/// Takes a format's name or its extension, in lower case. Throws `UsageError` for anything else.
[[nodiscard]] ModelFormat model_format(std::string_view name);
/// "hdf5 (.h5), rbep (.sdif), ..."
[[nodiscard]] std::string model_format_list();

/// The format that the file's extension says, or else HDF5. Throws `UsageError` if the extension
/// promises audio or a picture.
[[nodiscard]] ModelFormat model_format(const OutputFile& file);

struct ModelEncoding {
  std::optional<ModelFormat> format{};  ///< absent: as the file's name says
  /// For SDIF and SPEAR, which are mono. Absent: a mixture of the channels.
  std::optional<std::size_t> channel{};
};

/// Validates the model, and remarks on what the format cannot hold. Equal models give equal bytes.
/// Throws `UsageError` for a binary format on a terminal.
void save_model(OutputFile& file, const Model& model, const ModelEncoding& encoding = {});

/// The same in constant memory, except that SDIF and SPEAR hold the partials and a stream holds
/// all.
void save_model(OutputFile& file, const ModelSource& model, const ModelEncoding& encoding = {},
                const Progress& progress = {});

/// The same for a model that comes a few rows at a time. HDF5 takes constant memory, and as much
/// temporary space as the file; for any other format the model is collected first.
void save_model(OutputFile& file, const ModelProducer& produce, const ModelEncoding& encoding = {});

/// A model with no rows, and the recording's rate, channels, length, format and metadata.
[[nodiscard]] ModelHeader header_of(const OpenRecording& recording);

/// Each writes a .prt stream, whatever the file's name, and returns its size in bytes. See
/// `coding::encode`. Those on sources take constant memory.
std::uint64_t write_stream(OutputFile& file, const Model& model,
                           const coding::EncodeOptions& options = {});
std::uint64_t write_stream(OutputFile& file, const ModelSource& model,
                           const coding::EncodeOptions& options = {});
std::uint64_t write_stream(OutputFile& file, const OpenRecording& recording,
                           const AnalysisOptions& analysis,
                           const coding::EncodeOptions& options = {});

/// Where a stream's bits went. They add up to its size. Empty for another format.
[[nodiscard]] std::vector<coding::BitCount> stream_bits(const InputFile& file);

/// What a layer, such as "partials", takes up in an HDF5 model. Absent for another format.
[[nodiscard]] std::optional<std::uint64_t> stored_bytes(const InputFile& file,
                                                        const std::string& layer);

enum class OnsetFormat {
  kTimes,   ///< seconds, one a line
  kLabels,  ///< Audacity's label track
  kJson,
  kCsv  ///< the columns time and impulsive
};

/// Those that a model stores, or else those that `find_onsets_in` finds in the file's sound.
[[nodiscard]] std::vector<Onset> read_onsets(const InputFile& file,
                                             const AnalysisOptions& options = {});

void write_onsets(OutputFile& file, const std::vector<Onset>& onsets, OnsetFormat format);

}  // namespace partita
#pragma GCC visibility pop
