// The calls that edit a model or a file.
#include <partita/edit_file.hpp>
#include <partita/operands.hpp>

#include "python/core/calls.hpp"

namespace partita::python {

PARTITA_FIELDS(edit::IndexRange, x.low, x.high);
PARTITA_FIELDS(edit::ReferencePitch, x.hz);
PARTITA_FIELDS(edit::Grid, x.tempo, x.steps, x.first_beat);
PARTITA_FIELDS(edit::MorphAmount, x.from, x.to, x.table);

/// An operand only ever comes from Python.
template <class T>
struct PlainOperand {
  static py::object write(const edit::Operand<T>&) { return py::none(); }
};

/// A path, or the model itself.
template <>
struct Plain<edit::Operand<Model>> : PlainOperand<Model> {
  static edit::Operand<Model> read(py::handle given) {
    return py::isinstance<py::dict>(given) ? edit::operand(from_python<Model>(given))
                                           : edit::model_operand(text_in(given));
  }
};

template <>
struct Plain<edit::Operand<edit::Tuning>> : PlainOperand<edit::Tuning> {
  static auto read(py::handle name) { return edit::tuning_operand(text_in(name)); }
};

template <>
struct Plain<edit::Operand<std::vector<Voice>>> : PlainOperand<std::vector<Voice>> {
  static auto read(py::handle table) {
    return edit::contour_operand([origin = from_python<Origin>(table)] { return origin.open(); });
  }
};

template <>
struct Plain<edit::Operand<KeyboardMapping>> : PlainOperand<KeyboardMapping> {
  static auto read(py::handle path) { return edit::mapping_operand(text_in(path)); }
};

template <>
struct Plain<edit::Operand<std::vector<edit::Amount>>> : PlainOperand<std::vector<edit::Amount>> {
  static auto read(py::handle table) {
    return edit::amount_operand([origin = from_python<Origin>(table)] { return origin.open(); });
  }
};

/// The keys are the names of the flags.
template <>
struct Plain<edit::Request> {
  static edit::Request read(py::handle dict) {
    edit::Request request;
    std::string names;
    std::vector<Field> fields;
    edit::for_each_field(request, [&](const edit::FieldSpec& spec, auto& field) {
      names.append(spec.name).append(",");
      fields.emplace_back(field);
    });
    read_fields(dict, names, fields);
    return request;
  }
};

namespace {

/// Without an output, in place.
WrittenLevel edit_file(Task& task, const std::string& path, const edit::Request& request,
                       const std::optional<std::string>& output, const AudioEncoding& encoding,
                       const std::string& tags) {
  const edit::Options options{{}, task.progress(), task.listener()};
  if (!output) return edit::apply_in_place(path, request, tag_choice(tags), encoding.clip, options);
  if (same_file(path, *output))
    throw UsageError(*output + ": the output would replace the input; pass in_place=True for that");
  WrittenLevel level;
  write_to(task, output, [&](OutputFile& file) {
    file.choose_tags(tag_choice(tags));
    if ((encoding.exact_format || encoding.clip) && !edit::writes_audio(file, encoding))
      task.remark(Remark::kWarning, "subtype and clip had no effect; that needs audio output");
    level = edit::apply_to_file(Origin{path, {}}.open(task), request, file, encoding, options);
  });
  return level;
}

}  // namespace

void define_edit(py::module_& module) {
  define(module, "edit_file", edit_file);
  define(
      module, "edit", +[](Task& task, Model&& model, const edit::Request& request) {
        return edit::apply(std::move(model), request, {{}, task.progress(), task.listener()});
      });
}

}  // namespace partita::python
