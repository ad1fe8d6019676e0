#include <partita/operands.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

#include <partita/edit_file.hpp>
#include <partita/maps.hpp>
#include <partita/model_file.hpp>
#include <partita/note_file.hpp>
#include <partita/text.hpp>

namespace partita::edit {
namespace {

constexpr int kMiddleC = 60;

InputFile heard_in(const Context& context, InputFile file) {
  file.listen(context.listener);
  return file;
}

/// A root without an octave lies from middle C up.
int root_key(const std::string& name) {
  const std::vector<int> keys = named_keys(name);
  const auto root = std::ranges::find_if(keys, [](int key) { return key >= kMiddleC; });
  return root != keys.end() ? *root : keys.back();
}

}  // namespace

Operand<Model> model_operand(const std::string& path) {
  return {[path](const Context& context) {
            const InputFile file = heard_in(context, InputFile(path));
            if (holds_model(file)) return load_model(file);
            return collect([&](const RowSink& sink) {
              return copy_rows(open_or_analyze(file, AnalysisDepth::kResidual), sink);
            });
          },
          path};
}

Operand<Tuning> tuning_operand(const std::string& name) {
  for (const char* extension : {".mid", ".midi", ".csv", ".tsv", ".txt"}) {
    if (!text::lower_case(name).ends_with(extension)) continue;
    return {
        [name](const Context& context) { return read_score(heard_in(context, InputFile(name))); },
        name};
  }
  const bool is_file = text::lower_case(name).ends_with(".scl") ||
                       text::lower_case(name).ends_with(".ascl") ||
                       name.find('/') != std::string::npos || name == "-";
  if (!is_file) return {operand<Tuning>(named_scale(name)).get, {}, name};
  constexpr std::size_t kLongestRoot = 6;  // bytes, as in B♭-1
  const std::size_t colon = name.find(':');
  const bool has_root = colon <= kLongestRoot && colon < name.find('/');
  const int root = has_root ? root_key(name.substr(0, colon)) : kMiddleC;
  const std::string path = has_root ? name.substr(colon + 1) : name;
  return {
      [=](const Context& context) { return read_scale(heard_in(context, InputFile(path)), root); },
      path};
}

Operand<KeyboardMapping> mapping_operand(const std::string& path) {
  return {[path](const Context& context) {
            return read_keyboard_mapping(heard_in(context, InputFile(path)));
          },
          path};
}

Operand<std::vector<Voice>> contour_operand(std::function<InputFile()> open) {
  return {[open = std::move(open)](const Context& context) {
    return voiced_runs(read_pitch_contour(heard_in(context, open())));
  }};
}

Operand<std::vector<Amount>> amount_operand(std::function<InputFile()> open) {
  return {[open = std::move(open)](const Context& context) {
    return read_amount_map(heard_in(context, open()), {context.rate, context.length});
  }};
}

}  // namespace partita::edit
