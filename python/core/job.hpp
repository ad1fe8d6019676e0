// Each call runs on a thread of its own, which never touches Python. The thread that made the call
// waits in Python, so it alone meets Ctrl-C, reports progress and runs Python estimators.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <tuple>

#include <partita/audio.hpp>
#include <partita/io.hpp>

#include "python/core/convert.hpp"

namespace partita::python {

/// A value that becomes a Python object later, on a thread that holds the GIL.
using Deferred = std::function<py::object()>;

template <class T>
[[nodiscard]] Deferred defer(T value) {
  return [kept = std::make_shared<T>(std::move(value))] { return Plain<T>::write(*kept); };
}

/// The working side of a call. Any of its threads may use it.
class Task : public std::enable_shared_from_this<Task> {
 public:
  /// Throws, to end the work, once the caller has asked for that. So do `progress` and `ask`.
  void check() const;
  [[nodiscard]] Progress progress();
  /// Becomes a warning in Python.
  void remark(Remark kind, const std::string& message);
  [[nodiscard]] Listener listener();

  /// Waits for the calling thread's answer.
  template <class Answer, class Question>
  [[nodiscard]] Answer ask(Question question) {
    const auto answer = std::make_shared<Answer>();
    exchange(defer(std::move(question)),
             [answer](py::handle given) { *answer = from_python<Answer>(given); });
    return std::move(*answer);
  }

 private:
  friend class Job;

  struct Exchange {
    Deferred question;
    std::function<void(py::handle)> take_answer;
    bool answered = false;
  };
  void exchange(Deferred question, std::function<void(py::handle)> take_answer);

  std::atomic<bool> stopped_ = false;
  std::atomic<double> done_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::shared_ptr<Exchange>> questions_;
  std::vector<std::pair<Remark, std::string>> remarks_;
  bool finished_ = false;
  Deferred result_;
  std::exception_ptr failure_;
};

using Work = std::function<Deferred(Task&)>;

/// Adds the class `Job`, the calling side.
void define_job(py::module_& module);

/// Adds a function that reads its arguments by `prepare`, and returns a job that does the work.
void define_work(py::module_& module, const char* name, std::size_t arity,
                 const std::function<Work(const py::args&)>& prepare);

template <class Result, class... Arguments>
void define(py::module_& module, const char* name, Result (*function)(Task&, Arguments...)) {
  define_work(module, name, sizeof...(Arguments), [function](const py::args& given) -> Work {
    const auto values = [&]<std::size_t... kPlace>(std::index_sequence<kPlace...>) {
      return std::make_shared<std::tuple<std::decay_t<Arguments>...>>(
          from_python<std::decay_t<Arguments>>(given[kPlace])...);
    }
    (std::index_sequence_for<Arguments...>());
    return [function, values](Task& task) {
      return defer(
          std::apply([&](auto&... each) { return function(task, std::move(each)...); }, *values));
    };
  });
}

/// The same for a function of the library's, which takes no task.
template <auto kFunction>
void define(py::module_& module, const char* name) {
  [&]<class Result, class... Arguments>(Result (*)(Arguments...)) {
    define(
        module, name, +[](Task&, std::decay_t<Arguments>&&... values) {
          return kFunction(std::move(values)...);
        });
  }(kFunction);
}

/// Lets other Python threads run during `work`.
void without_gil(const std::function<void()>& work);

}  // namespace partita::python
