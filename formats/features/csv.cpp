#include <fmt/format.h>

#include <cmath>
#include <cstdlib>

#include "formats/features/records.hpp"
#include "formats/table/text_cell.hpp"

namespace partita::formats {
namespace {

/// Appends a comma and the value in whole units of 1 / `scale`, which is a power of ten. That is
/// several times as fast as formatting a float.
void append_cell(std::string& row, float value, long scale) {
  const long units = std::lround(static_cast<double>(value) * scale);
  const fmt::format_int whole(std::labs(units) / scale), fraction(std::labs(units) % scale + scale);
  row.append(units < 0 ? ",-" : ",").append(whole.data(), whole.size());
  row.append(".").append(fraction.data() + 1, fraction.size() - 1);
}

}  // namespace

void write_feature_csv(OutputFile& file, const FeatureRecords& records) {
  std::string rows = "time,hz,voiced,level_db";
  for (const char* name : {"envelope_db", "aperiodicity"}) {
    for (const double hz : feature_frequencies()) rows += fmt::format(",{}_{:.0f}", name, hz);
  }
  file.write(rows + (records.files.empty() ? "\n" : ",file\n"));
  records.scan([&](std::span<const FeatureRecord> run) {
    const std::string ending =
        records.files.empty() ? "\n" : ',' + file_cell(records.files[run[0].file]) + '\n';
    rows.clear();
    for (const FeatureRecord& record : run) {
      rows += fmt::format("{:.6f},{:.3f},{}", record.time, record.hz, record.voiced);
      append_cell(rows, record.level_db, 100);
      for (const float level : record.envelope_db) append_cell(rows, level, 100);
      for (const float share : record.aperiodicity) append_cell(rows, share, 100'000);
      rows += ending;
    }
    file.write(rows);
  });
}

}  // namespace partita::formats
