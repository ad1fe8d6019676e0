#include "tools/common/files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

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

void show_remark(Remark kind, const std::string& message) {
  (kind == Remark::kWarning ? warn : notice)(message);
}

}  // namespace

Input::Input(const std::string& path) : InputFile(path) { listen(show_remark); }

Output::Output(const std::string& path, const std::vector<std::string>& inputs, Content content)
    : OutputFile(path) {
  listen(show_remark);
  for (const std::string& input : inputs) {
    if (same_file(input, path)) {
      throw UsageError(name() + ": the output would replace the input; choose another name");
    }
  }
  if (content == Content::kBinary && is_terminal()) {
    throw UsageError("the output is binary and would go to a terminal; name a file, or pipe it on");
  }
}

void require_one_standard_input(const std::vector<std::string>& inputs) {
  if (std::count(inputs.begin(), inputs.end(), "-") > 1)
    throw UsageError("only one of the inputs can be standard input");
}

std::vector<Option> output_option(const std::string& what) {
  return {{"output,o", what, "where to write (default: standard output)"}};
}

std::vector<Option> json_option() { return {{"json", "", "print JSON, for scripts"}}; }

std::string title_of(const std::string& path) {
  return path == "-" ? "standard input" : path.substr(path.rfind('/') + 1);
}

std::vector<Option> audio_options() {
  return {
      {"format", "TYPE", audio_type_list() + " (default: the output's extension, or wav)"},
      {"bits", "BITS",
       "8, 16, 24, 32, float or double (default: as the source, where the type allows)"},
      {"ignore-clipping", "", "clip integer samples at full scale, instead of lowering the gain"}};
}

void write_audio(Output& output, const Arguments& arguments, AudioEncoding sound,
                 const std::function<void(const BlockSink&)>& render) {
  sound.type = text::lower_case(arguments.text("format").value_or(""));
  sound.clip = arguments.has("ignore-clipping");
  if (const auto bits = arguments.text("bits")) {
    sound.format = parse_bits(text::lower_case(*bits));
    sound.exact_format = true;
  }
  AudioWriter writer(output, std::move(sound));
  render([&](const Audio& block) { writer.write(block); });
  const WrittenLevel level = writer.commit();
  if (level.gain < 1) {
    warn(
        fmt::format("{}: the gain was lowered by {:.3g} dB to avoid clipping; float WAV (--bits "
                    "float) keeps the level",
                    output.name(), -20 * std::log10(level.gain)));
  }
  if (level.clipped_samples > 0) {
    notice(fmt::format("{}: {} samples were clipped", output.name(), level.clipped_samples));
  }
}

}  // namespace partita::tools
