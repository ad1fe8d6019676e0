#include <algorithm>
#include <cstring>
#include <utility>

#include <partita/analysis.hpp>
#include <partita/edit_file.hpp>
#include <partita/feature_file.hpp>
#include <partita/model_file.hpp>
#include <partita/text.hpp>

#include "formats/corpus/part_spool.hpp"
#include "formats/features/records.hpp"

namespace partita {
namespace {

using formats::FeatureRecord;

bool lacks_voices(const ModelSource& model) {
  const auto has = [&](RowKind kind) { return model.counts[kind] > 0; };
  // A stream has no provenance, and codes a voice as atoms wherever that is cheaper.
  if (has(RowKind::kVoice)) return model.head.provenance.estimators.empty() && has(RowKind::kAtom);
  const bool is_unpitched = model.head.has_current_notes && !has(RowKind::kNote);
  return !is_unpitched && (has(RowKind::kPartial) || has(RowKind::kAtom));
}

std::vector<FeatureRecord> records_of(const Features& frames, std::size_t file) {
  const std::size_t count = frames.size();
  if (frames.hz.size() != count || frames.voiced.size() != count ||
      frames.level_db.size() != count || frames.envelope_db.size() != count * kFeaturePoints ||
      frames.aperiodicity.size() != count * kFeaturePoints)
    throw UsageError("the columns of the features differ in length");
  std::vector<FeatureRecord> records(count);
  for (std::size_t n = 0; n < count; ++n) {
    FeatureRecord& record = records[n];
    record = {frames.time[n],
              frames.hz[n],
              frames.level_db[n],
              {},
              {},
              static_cast<std::int32_t>(file),
              frames.voiced[n] != 0 ? 1 : 0};
    std::copy_n(&frames.envelope_db[n * kFeaturePoints], kFeaturePoints,
                record.envelope_db.begin());
    std::copy_n(&frames.aperiodicity[n * kFeaturePoints], kFeaturePoints,
                record.aperiodicity.begin());
  }
  return records;
}

}  // namespace

ModelSource with_voices(ModelSource model, const Progress& progress) {
  if (!lacks_voices(model)) return model;
  AudioSpool sound(model.head.rate, model.head.channels);
  synthesize(model, [&](const Audio& block) { sound.write(block); });
  AnalysisOptions options;
  options.progress = progress;
  return spool_model(
      [&](const RowSink& sink) { return analyze_into(sound.source(), sink, options); });
}

void read_features(const InputFile& file, const std::function<void(const Features&)>& sink,
                   const FeatureOptions& options) {
  check(options);
  // Reading takes next to no time beside an analysis.
  bool was_analysed = false;
  const Progress analysis = [&](double done) {
    was_analysed = true;
    if (options.progress) options.progress(done);
  };
  const ModelSource model =
      with_voices(open_or_analyze(file, AnalysisDepth::kParametric, analysis), analysis);
  features_into(model, sink, {options.hop, was_analysed ? Progress() : options.progress});
}

FeatureFormat feature_format(std::string_view name) {
  if (name == "csv") return FeatureFormat::kCsv;
  if (name == "h5" || name == "hdf5") return FeatureFormat::kHdf5;
  if (name == "npz") return FeatureFormat::kNpz;
  throw UsageError("features are written as csv, h5 or npz, not " + text::excerpt(name));
}

FeatureTable::FeatureTable(std::vector<std::string> files)
    : files_(std::move(files)), parts_(std::make_shared<formats::PartSpool>(files_.size())) {}

void FeatureTable::add(std::size_t file, const std::function<void(const Sink&)>& produce) {
  parts_->add(file, [&](const formats::PartSpool::ByteSink& keep) {
    produce([&](const Features& frames) {
      const std::vector<FeatureRecord> records = records_of(frames, file);
      if (!records.empty())
        keep({reinterpret_cast<const char*>(records.data()), std::span(records).size_bytes()});
    });
  });
}

void FeatureTable::write(OutputFile& output, FeatureFormat format) const {
  const auto scan = [this](const formats::FeatureRecords::Sink& sink) {
    for (std::size_t file = 0; file < files_.size(); ++file) {
      parts_->read(file, [&](std::string_view bytes) {
        std::vector<FeatureRecord> run(bytes.size() / sizeof(FeatureRecord));
        std::memcpy(run.data(), bytes.data(), bytes.size());
        sink(run);
      });
    }
  };
  const auto write = format == FeatureFormat::kCsv    ? formats::write_feature_csv
                     : format == FeatureFormat::kHdf5 ? formats::write_feature_hdf5
                                                      : formats::write_feature_npz;
  write(output, {files_.size() > 1 ? files_ : std::vector<std::string>(),
                 parts_->size() / sizeof(FeatureRecord), scan});
  output.commit();
}

}  // namespace partita
