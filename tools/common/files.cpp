#include "tools/common/files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include <partita/text.hpp>

namespace partita::tools {
namespace {

SampleFormat parse_bits(std::string_view text) {
  static constexpr std::pair<std::string_view, SampleFormat> kNames[] = {
      {"8", SampleFormat::kInt8},        {"16", SampleFormat::kInt16},
      {"24", SampleFormat::kInt24},      {"32", SampleFormat::kInt32},
      {"float", SampleFormat::kFloat32}, {"double", SampleFormat::kFloat64},
      {"64", SampleFormat::kFloat64}};
  for (const auto& [name, format] : kNames) {
    if (name == text) return format;
  }
  throw UsageError(
      fmt::format("--bits must be 8, 16, 24, 32, float or double, not {}", text::excerpt(text)));
}

std::vector<Option> tags_option() {
  return {{"tags", "WHICH",
           "the metadata to write: all, none, or safe (default), which is all but a GPS position"}};
}

/// Whether text or a stream may have the name of `file`.
bool name_suits(const OutputFile& file, Output::Content content) {
  using enum ModelFormat;
  if (content != Output::Content::kText && content != Output::Content::kStream) return true;
  try {
    const ModelFormat format = model_format(file);
    if (format == kHdf5) return file.extension() != "h5" && file.extension() != "hdf5";
    return content == Output::Content::kStream ? format == kStream
                                               : format != kStream && format != kRbep;
  } catch (const UsageError&) {
    return false;
  }
}

}  // namespace

void show_remark(Remark kind, const std::string& message) {
  (kind == Remark::kWarning ? warn : notice)(message);
}

Input::Input(const std::string& path) : InputFile(path) { listen(show_remark); }

Output::Output(const Arguments& arguments, const std::string& path,
               const std::vector<std::string>& operands, Content content)
    : OutputFile(path, arguments.has("no-clobber") ? Existing::kKeep : Existing::kReplace) {
  listen(show_remark);
  if (const auto tags = chosen_tags(arguments)) choose_tags(*tags);
  std::vector<std::string> inputs = operands;
  for (const Arguments::Given& given : arguments.options()) {
    if (given.is_input) inputs.push_back(given.value);
  }
  require_one_standard_input(inputs);
  for (const std::string& input : inputs) {
    if (same_file(input, path)) {
      throw UsageError(name() + ": the output would replace the input; choose another name");
    }
  }
  if (content == Content::kModel) (void)model_format(*this);
  if (!name_suits(*this, content)) {
    throw UsageError(fmt::format("{}: this is {}, and no .{} file; choose another name", name(),
                                 content == Content::kText ? "text" : "a .prt stream",
                                 extension()));
  }
  if (content != Content::kText && content != Content::kAny && is_terminal()) {
    throw UsageError("the output is binary and would go to a terminal; name a file, or pipe it on");
  }
}

void require_one_standard_input(const std::vector<std::string>& inputs) {
  if (std::count(inputs.begin(), inputs.end(), "-") > 1)
    throw UsageError("only one of the inputs can be standard input");
}

std::vector<Option> output_option(const std::string& what) {
  return plain_output_option(what) + tags_option();
}

std::vector<Option> plain_output_option(const std::string& what) {
  return std::vector<Option>{{"output,o", what, "where to write (default: standard output)"}} +
         clobber_option();
}

std::vector<Option> clobber_option() {
  return {{"no-clobber", "", "fail where an output exists already, instead of replacing it"}};
}

std::vector<Option> json_option() { return {{"json", "", "print JSON, for scripts"}}; }

std::string title_of(const std::string& path) {
  return path == "-" ? "standard input" : path.substr(path.rfind('/') + 1);
}

std::array<std::string, 2> titles_of(const std::string& a, const std::string& b) {
  std::array titles{title_of(a), title_of(b)};
  if (titles[0] != titles[1]) return titles;
  const std::filesystem::path first = std::filesystem::absolute(a).lexically_normal();
  const std::filesystem::path second = std::filesystem::absolute(b).lexically_normal();
  if (first == second) return titles;
  std::filesystem::path common;
  for (auto part = first.begin(), end = std::ranges::mismatch(first, second).in1; part != end;
       ++part)
    common /= *part;
  return {first.lexically_relative(common), second.lexically_relative(common)};
}

bool is_lasting_file(const std::string& path) {
  std::error_code ignored;
  return path != "-" && path != "/dev/stdin" && !path.starts_with("/dev/fd/") &&
         std::filesystem::is_regular_file(path, ignored);
}

std::vector<Option> audio_options() {
  return std::vector<Option>{
             {"format", "TYPE", audio_type_list() + " (default: the output's extension, or wav)"},
             {"bits", "BITS",
              "8, 16, 24, 32, float or double (default: as the source, where the type allows)"},
             {"ignore-clipping", "", "clip samples at full scale, instead of lowering the gain"}} +
         tags_option();
}

std::optional<TagChoice> chosen_tags(const Arguments& arguments) {
  const auto tags = arguments.text("tags");
  if (!tags) return std::nullopt;
  return naming("--tags", [&] { return tag_choice(text::lower_case(*tags)); });
}

AudioEncoding chosen_encoding(const Arguments& arguments, AudioEncoding sound) {
  sound.await_gain = arguments.has("shared-gain") && !arguments.has("ignore-clipping");
  sound.type = text::lower_case(arguments.text("format").value_or(""));
  sound.clip = arguments.has("ignore-clipping");
  if (const auto bits = arguments.text("bits")) {
    sound.format = parse_bits(text::lower_case(*bits));
    sound.exact_format = true;
  }
  return sound;
}

std::unique_ptr<AudioWriter> open_audio(Output& output, const Arguments& arguments,
                                        AudioEncoding sound) {
  return std::make_unique<AudioWriter>(output, chosen_encoding(arguments, std::move(sound)));
}

void warn_of_gain(std::string_view name, double gain) {
  warn(
      fmt::format("{}: the gain was lowered by {:.3g} dB to avoid clipping; float WAV (--bits "
                  "float) keeps the level",
                  name, -20 * std::log10(gain)));
}

void commit_audio(const Output& output, AudioWriter& writer) {
  report_level(output.name(), writer.commit());
}

void report_level(const std::string& name, WrittenLevel level) {
  if (level.gain < 1) warn_of_gain(name, level.gain);
  if (level.clipped_samples > 0) {
    notice(fmt::format("{}: {} samples were clipped", name, level.clipped_samples));
  }
}

}  // namespace partita::tools
