#include <algorithm>

#include "formats/features/records.hpp"
#include "formats/hdf5/column_spool.hpp"
#include "formats/hdf5/driver.hpp"
#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

/// A dataset, as an attribute is not made for thousands of names.
void write_names(const hdf5::GroupWriter& root, const std::vector<std::string>& names) {
  std::size_t width = 1;
  for (const std::string& name : names) width = std::max(width, name.size() + 1);
  std::string table;
  for (const std::string& name : names) table.append(name).append(width - name.size(), '\0');
  const hdf5::Handle type(H5Tcopy(H5T_C_S1));
  hdf5::checked(H5Tset_size(type, width));
  hdf5::checked(H5Tset_cset(type, H5T_CSET_UTF8));
  const hsize_t shape[] = {names.size()};
  const hdf5::Handle dataset = root.dataset("files", "path", type, shape, {});
  hdf5::checked(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, table.data()));
}

}  // namespace

void write_feature_hdf5(OutputFile& file, const FeatureRecords& records) {
  const auto shape_of = [](std::size_t width) {
    return width == 1 ? hdf5::RowShape{} : hdf5::RowShape{width};
  };
  naming(file.name(), [&] {
    hdf5::ChunkSpool spool;
    hdf5::RowWriter rows(spool);
    records.scan([&](std::span<const FeatureRecord> run) {
      rows.begin(run.size());
      for_each_array(records, [&](auto name, auto unit, std::size_t width, auto values) {
        rows.column(name, unit, values(run), shape_of(width));
      });
    });
    rows.finish();
    spool.flush();
    hdf5::create_file(Access::draft(file), [&](hid_t id) {
      const hdf5::GroupWriter root(hdf5::Handle(H5Gopen2(id, "/", H5P_DEFAULT)));
      rows.write(root);
      root.column("frequency", "Hz", feature_frequencies());
      if (!records.files.empty()) write_names(root, records.files);
      if (records.count > 0) return;
      // A table with no rows still has its columns.
      for_each_array(records, [&](auto name, auto unit, std::size_t width, auto values) {
        hdf5::RowShape shape = shape_of(width);
        shape.insert(shape.begin(), 0);
        using Value = typename decltype(values({}))::value_type;
        root.dataset(name, unit, hdf5::native_type<Value>(), shape, {}).close();
      });
    });
  });
}

}  // namespace partita::formats
