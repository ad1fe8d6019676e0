#include "python/core/convert.hpp"

#include <partita/io.hpp>

namespace partita::python {
namespace {

/// Takes the first of a list such as "x.time, x.knots.phase" off it, and returns that one's key.
std::string next_key(std::string_view& names) {
  const std::string_view first = names.substr(0, names.find(','));
  names.remove_prefix(std::min(first.size() + 1, names.size()));
  return std::string(first.substr(first.rfind('.') + 1));
}

py::object numpy(const char* function) { return py::module_::import("numpy").attr(function); }

}  // namespace

void define_buffer(py::module_& module) {
  py::class_<Buffer>(module, "Buffer", py::buffer_protocol()).def_buffer([](Buffer& buffer) {
    return py::buffer_info(buffer.data, buffer.item_size, {buffer.format}, buffer.count);
  });
}

py::object as_array(Buffer buffer) { return numpy("asarray")(std::move(buffer)); }

py::buffer_info numbers_in(py::handle value, char format) {
  return py::buffer(numpy("ascontiguousarray")(value, std::string{format})).request();
}

std::vector<py::object> items_in(py::handle value) {
  std::vector<py::object> items;
  for (const py::handle item : value) items.push_back(py::reinterpret_borrow<py::object>(item));
  return items;
}

std::string text_in(py::handle value) {
  if (py::isinstance<py::bytes>(value)) return value.cast<std::string>();
  if (!py::isinstance<py::str>(value)) throw UsageError(text_in(py::repr(value)) + " is no text");
  return value.attr("encode")("utf-8", "surrogateescape").cast<std::string>();
}

py::object as_text(std::string_view text) {
  return py::bytes(text).attr("decode")("utf-8", "surrogateescape");
}

void refuse_value(py::handle value) {
  throw UsageError(text_in(py::repr(value)) + " is of the wrong kind, or is out of range");
}

void read_fields(py::handle dict, std::string_view names, const std::vector<Field>& all) {
  std::size_t taken = 0;
  for (const Field& field : all) {
    const std::string key = next_key(names);
    if (!dict.contains(key)) continue;
    ++taken;
    naming(key, [&] {
      try {
        field.read(dict[key.c_str()], field.address);
      } catch (const py::error_already_set& error) {
        if (!error.matches(PyExc_TypeError) && !error.matches(PyExc_ValueError)) throw;
        throw UsageError(text_in(py::str(error.value())));
      }
    });
  }
  if (taken != py::len(dict)) {
    throw UsageError("one of these is unknown: " +
                     text_in(py::repr(py::list(dict.attr("keys")()))));
  }
}

void write_fields(py::handle dict, std::string_view names, const std::vector<Field>& all) {
  for (const Field& field : all) dict[next_key(names).c_str()] = field.write(field.address);
}

}  // namespace partita::python
