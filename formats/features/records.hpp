// Frames as they wait in a table's temporary file, and the formats that they are written in.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include <partita/features.hpp>
#include <partita/io.hpp>

namespace partita::formats {

struct FeatureRecord {
  double time;
  float hz, level_db;
  std::array<float, kFeaturePoints> envelope_db, aperiodicity;
  std::int32_t file, voiced;
};

struct FeatureRecords {
  using Sink = std::function<void(std::span<const FeatureRecord>)>;

  std::vector<std::string> files;  ///< empty if the table is of one file
  std::uint64_t count = 0;
  /// Hands over all of them, in order.
  std::function<void(const Sink&)> scan;
};

// Each leaves the file to be committed.
void write_feature_csv(OutputFile& file, const FeatureRecords& records);
void write_feature_hdf5(OutputFile& file, const FeatureRecords& records);
void write_feature_npz(OutputFile& file, const FeatureRecords& records);

/// Calls `visit(name, unit, width, values)` for each array that has a row for each frame.
/// `values(run)` is a vector of its numbers for those records.
void for_each_array(const FeatureRecords& records, auto&& visit) {
  const auto scalars = [&]<class T>(const char* name, const char* unit, T, auto member) {
    visit(name, unit, 1, [member](std::span<const FeatureRecord> run) {
      std::vector<T> values;
      values.reserve(run.size());
      for (const FeatureRecord& record : run) values.push_back(record.*member);
      return values;
    });
  };
  const auto spectra = [&](const char* name, const char* unit, auto member) {
    visit(name, unit, kFeaturePoints, [member](std::span<const FeatureRecord> run) {
      std::vector<float> values;
      for (const FeatureRecord& record : run)
        values.insert(values.end(), (record.*member).begin(), (record.*member).end());
      return values;
    });
  };
  scalars("time", "s", double{}, &FeatureRecord::time);
  scalars("hz", "Hz", float{}, &FeatureRecord::hz);
  scalars("voiced", "boolean", std::uint8_t{}, &FeatureRecord::voiced);
  scalars("level_db", "dB", float{}, &FeatureRecord::level_db);
  spectra("envelope_db", "dB", &FeatureRecord::envelope_db);
  spectra("aperiodicity", "share", &FeatureRecord::aperiodicity);
  if (!records.files.empty()) scalars("file", "index", std::int32_t{}, &FeatureRecord::file);
}

}  // namespace partita::formats
