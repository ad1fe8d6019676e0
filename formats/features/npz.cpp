// NumPy's .npz: a ZIP64 archive with an uncompressed .npy file for each array.
#include <fmt/format.h>
#include <iconv.h>
#include <libdeflate.h>

#include <algorithm>
#include <bit>
#include <type_traits>

#include "formats/features/records.hpp"
#include "formats/io/legacy_text.hpp"

namespace partita::formats {
namespace {

static_assert(std::endian::native == std::endian::little);

template <class T>
std::string_view bytes_of(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

/// The fields one after another, each as wide as its type.
std::string packed(auto... fields) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&fields), sizeof(fields)), ...);
  return bytes;
}

class NpzWriter {
 public:
  using ByteSink = std::function<void(std::string_view)>;

  explicit NpzWriter(OutputFile& file) : file_(file) {}

  /// Calls `produce` twice, since the checksum goes ahead of the data.
  void add(const std::string& array, std::string_view dtype, std::string_view shape,
           const std::function<void(const ByteSink&)>& produce) {
    const std::string name = array + ".npy", header = npy_header(dtype, shape);
    U32 crc = 0;
    U64 size = 0;
    const ByteSink measure = [&](std::string_view bytes) {
      crc = libdeflate_crc32(crc, bytes.data(), bytes.size());
      size += bytes.size();
    };
    measure(header);
    produce(measure);
    // No flags or compression, 1 January 1980, and the sizes in the extra field.
    const std::string entry = packed(kZip64, U16{0}, U16{0}, U16{0}, U16{0x21}, crc, kInExtra,
                                     kInExtra, static_cast<U16>(name.size()));
    directory_ += "PK\1\2" + packed(kZip64) + entry +
                  packed(U16{28}, U16{0}, U16{0}, U16{0}, U32{0}, kInExtra) + name +
                  packed(U16{1}, U16{24}, size, size, offset_);
    ++entries_;
    write("PK\3\4" + entry + packed(U16{20}) + name + packed(U16{1}, U16{16}, size, size) + header);
    produce([this](std::string_view bytes) { write(bytes); });
  }

  void finish() {
    const U64 start = offset_, size = directory_.size();
    write(directory_ + "PK\6\6" +
          packed(U64{44}, kZip64, kZip64, U32{0}, U32{0}, entries_, entries_, size, start));
    write("PK\6\7" + packed(U32{0}, start + size, U32{1}));
    write("PK\5\6" + packed(U32{0}, kInExtra, kInExtra, kInExtra, U16{0}));
  }

 private:
  using U16 = std::uint16_t;
  using U32 = std::uint32_t;
  using U64 = std::uint64_t;
  static constexpr U16 kZip64 = 45;  // the version that a reader needs
  static constexpr U32 kInExtra = 0xFFFFFFFF;

  static std::string npy_header(std::string_view dtype, std::string_view shape) {
    constexpr U16 kLength = 118;  // the data then starts at a multiple of 64 bytes
    const std::string fields =
        fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({})}}", dtype, shape);
    return "\x93NUMPY" + packed(U16{1}, kLength) + fmt::format("{:<{}}\n", fields, kLength - 1);
  }

  void write(std::string_view bytes) {
    file_.write(bytes);
    offset_ += bytes.size();
  }

  OutputFile& file_;
  std::string directory_;
  U64 offset_ = 0, entries_ = 0;
};

/// NumPy's strings are UTF-32 of one width.
void add_names(NpzWriter& archive, const std::vector<std::string>& names) {
  std::vector<std::string> texts;
  std::size_t width = 1;
  for (const std::string& name : names)
    width = std::max(width, texts.emplace_back(as_utf8(name)).size());
  std::vector<char32_t> table(names.size() * width);
  iconv_t converter = iconv_open("UTF-32LE", "UTF-8");
  if (reinterpret_cast<std::intptr_t>(converter) == -1) throw Error("iconv lacks UTF-32");
  for (std::size_t n = 0; n < texts.size(); ++n) {
    char* from = texts[n].data();
    char* to = reinterpret_cast<char*>(&table[n * width]);
    std::size_t left = texts[n].size(), room = width * sizeof(char32_t);
    iconv(converter, &from, &left, &to, &room);
  }
  iconv_close(converter);
  archive.add("files", fmt::format("<U{}", width), fmt::format("{},", names.size()),
              [&](const NpzWriter::ByteSink& sink) { sink(bytes_of(table)); });
}

}  // namespace

void write_feature_npz(OutputFile& file, const FeatureRecords& records) {
  NpzWriter archive(file);
  for_each_array(records, [&](const char* name, const char*, std::size_t width, auto values) {
    using Value = typename decltype(values({}))::value_type;
    const char kind = std::is_floating_point_v<Value> ? 'f' : sizeof(Value) == 1 ? 'b' : 'i';
    archive.add(name, fmt::format("<{}{}", kind, sizeof(Value)),
                fmt::format("{},{}", records.count, width == 1 ? "" : std::to_string(width)),
                [&](const NpzWriter::ByteSink& sink) {
                  records.scan([&](auto run) { sink(bytes_of(values(run))); });
                });
  });
  archive.add("frequency", "<f8", fmt::format("{},", kFeaturePoints),
              [](const NpzWriter::ByteSink& sink) { sink(bytes_of(feature_frequencies())); });
  if (!records.files.empty()) add_names(archive, records.files);
  archive.finish();
}

}  // namespace partita::formats
