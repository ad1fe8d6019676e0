// Between partita's values and plain Python ones. A struct is a dict, a vector of numbers is a
// NumPy array, any other vector is a list, and an enum is its number. All of it needs the GIL.
//
// What comes from Python is copied, so nothing that a user does later can reach it. Arrays pass by
// the buffer protocol, which ties the module to no version of NumPy.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <partita/error.hpp>

namespace partita::python {

namespace py = pybind11;

/// Memory that an array keeps alive.
struct Buffer {
  std::shared_ptr<void> owner;
  void* data;
  py::ssize_t item_size, count;
  char format;
};

void define_buffer(py::module_& module);
[[nodiscard]] py::object as_array(Buffer buffer);
/// Contiguous numbers of that format.
[[nodiscard]] py::buffer_info numbers_in(py::handle value, char format);
[[nodiscard]] std::vector<py::object> items_in(py::handle value);

[[noreturn]] void refuse_value(py::handle value);

/// Text that is not UTF-8 passes both ways, as it does in a file's name. So do `bytes`.
[[nodiscard]] std::string text_in(py::handle value);
[[nodiscard]] py::object as_text(std::string_view text);

template <class T>
concept Number = std::is_arithmetic_v<T>;

/// `Plain<T>::read` and `write` convert a T. This one is for a struct that has `PARTITA_FIELDS`.
template <class T>
struct Plain;

template <class T>
[[nodiscard]] T from_python(py::handle value) {
  return Plain<T>::read(value);
}

template <class T>
[[nodiscard]] py::object to_python(T value) {
  return Plain<T>::write(value);
}

/// A member of a struct, with its type erased so that little is compiled for each struct.
struct Field {
  template <class T>
  Field(T& member)
      : address(&member),
        read([](py::handle value, void* to) { *static_cast<T*>(to) = from_python<T>(value); }),
        write([](void* from) { return Plain<T>::write(*static_cast<T*>(from)); }) {}

  void* address;
  void (*read)(py::handle value, void* to);
  py::object (*write)(void* from);
};

/// `names` is the list of fields as it was written, such as "x.time, x.knots.phase".
using FieldVisitor = void (*)(py::handle dict, std::string_view names,
                              const std::vector<Field>& all);
/// A field that the dict lacks keeps its default. A key that is no field is an error.
void read_fields(py::handle dict, std::string_view names, const std::vector<Field>& all);
void write_fields(py::handle dict, std::string_view names, const std::vector<Field>& all);

template <class T>
struct Fields;

/// Lists the members of `x`, a Type, that pass. Each one's key is its name after the last dot.
#define PARTITA_FIELDS(Type, ...)                                         \
  template <>                                                             \
  struct Fields<Type> {                                                   \
    using Struct = Type;                                                  \
    static void visit(FieldVisitor visitor, py::handle dict, Struct& x) { \
      visitor(dict, #__VA_ARGS__, {__VA_ARGS__});                         \
    }                                                                     \
  }

template <class T>
struct Plain {
  static T read(py::handle dict) {
    T value{};
    Fields<T>::visit(read_fields, dict, value);
    return value;
  }
  static py::object write(T& value) {
    py::object dict = py::dict();
    Fields<T>::visit(write_fields, dict, value);
    return dict;
  }
};

/// For the types that pybind11's own casters convert.
template <class T>
struct Cast {
  static T read(py::handle value) {
    try {
      // The caster would cut the fraction off a NumPy float.
      const bool is_whole = std::is_integral_v<T> && !std::is_same_v<T, bool>;
      if (!is_whole || py::hasattr(value, "__index__")) return value.cast<T>();
    } catch (const py::cast_error&) {
      refuse_value(value);
    }
    refuse_value(value);
  }
  static py::object write(T value) { return py::cast(std::move(value)); }
};

template <Number T>
struct Plain<T> : Cast<T> {};

template <class T>
requires std::is_enum_v<T>
struct Plain<T> {
  static T read(py::handle value) { return static_cast<T>(from_python<int>(value)); }
  static py::object write(T value) { return py::int_(static_cast<int>(value)); }
};

template <>
struct Plain<std::string> {
  static std::string read(py::handle value) { return text_in(value); }
  static py::object write(std::string_view text) { return as_text(text); }
};

/// Goes to Python as `bytes`.
struct Bytes {
  std::string content;
};

template <>
struct Plain<Bytes> {
  static py::object write(const Bytes& bytes) { return py::bytes(bytes.content); }
};

/// A view of text only ever goes to Python.
template <>
struct Plain<std::string_view> : Plain<std::string> {
  static std::string_view read(py::handle) { throw UsageError("this is a result, and no option"); }
};

template <class T>
struct Plain<std::optional<T>> {
  static std::optional<T> read(py::handle value) {
    if (value.is_none()) return std::nullopt;
    return from_python<T>(value);
  }
  static py::object write(std::optional<T>& value) {
    return value ? Plain<T>::write(*value) : py::none();
  }
};

template <Number T>
struct Plain<std::vector<T>> {
  static std::vector<T> read(py::handle value) {
    const py::buffer_info numbers = numbers_in(value, py::format_descriptor<T>::c);
    const T* first = static_cast<const T*>(numbers.ptr);
    return {first, first + numbers.size};
  }
  static py::object write(std::vector<T>& values) {
    const auto kept = std::make_shared<std::vector<T>>(std::move(values));
    kept->reserve(1);  // an empty buffer needs an address too
    return as_array(
        {kept, kept->data(), sizeof(T), std::ssize(*kept), py::format_descriptor<T>::c});
  }
};

template <Number T, std::size_t kSize>
struct Plain<std::array<T, kSize>> : Cast<std::array<T, kSize>> {};

template <class T>
struct Plain<std::vector<T>> {
  static std::vector<T> read(py::handle list) {
    const std::vector<py::object> items = items_in(list);
    std::vector<T> values(items.size());
    for (std::size_t n = 0; n < items.size(); ++n) values[n] = from_python<T>(items[n]);
    return values;
  }
  static py::object write(std::vector<T>& values) {
    py::list list;
    for (T& value : values) list.append(Plain<T>::write(value));
    return list;
  }
};

template <class T, class Order>
struct Plain<std::map<std::string, T, Order>> {
  static std::map<std::string, T, Order> read(py::handle dict) {
    std::map<std::string, T, Order> values;
    for (const py::object& key : items_in(dict)) values[text_in(key)] = from_python<T>(dict[key]);
    return values;
  }
  static py::object write(std::map<std::string, T, Order>& values) {
    py::object dict = py::dict();
    for (auto& [key, value] : values) dict[as_text(key)] = Plain<T>::write(value);
    return dict;
  }
};

}  // namespace partita::python
