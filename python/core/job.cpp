#include "python/core/job.hpp"

#include <unistd.h>

#include <chrono>
#include <thread>

#include <partita/interruption.hpp>

namespace partita::python {
namespace {

/// It is no `Error`, so that nothing mistakes it for a fault of an estimator or a file.
struct Stopped : std::exception {};

constexpr std::chrono::milliseconds kPollTime(50);

std::atomic<bool> exiting = false;
std::atomic<int> working = 0;

/// A daemon thread's job must not run on while the libraries' static objects are destroyed.
void stop_all_work() {
  // In the child of a fork, the count includes threads that are not there.
  constexpr int kMostPolls = 200;
  exiting = true;
  for (int n = 0; working > 0 && n < kMostPolls; ++n) std::this_thread::sleep_for(kPollTime);
}

}  // namespace

void without_gil(const std::function<void()>& work) {
  std::exception_ptr failure;
  PyThreadState* state = PyEval_SaveThread();
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  try {
    PyEval_RestoreThread(state);
  } catch (...) {
    // Python ends a daemon thread here at exit. To unwind would free objects without the GIL.
    for (;;) pause();
  }
  if (failure) std::rethrow_exception(failure);
}

void Task::check() const {
  if (stopped_ || exiting) throw Stopped();
}

Progress Task::progress() {
  return [this](double done) {
    check();
    done_ = done;
  };
}

void Task::remark(Remark kind, const std::string& message) {
  const std::lock_guard lock(mutex_);
  remarks_.emplace_back(kind, message);
}

Listener Task::listener() {
  // A source may keep its file for longer than the call that opened it.
  return [weak = weak_from_this()](Remark kind, const std::string& message) {
    if (const auto task = weak.lock()) task->remark(kind, message);
  };
}

void Task::exchange(Deferred question, std::function<void(py::handle)> take_answer) {
  const auto asked =
      std::make_shared<Exchange>(Exchange{std::move(question), std::move(take_answer)});
  std::unique_lock lock(mutex_);
  questions_.push_back(asked);
  changed_.notify_all();
  while (!asked->answered) {
    check();
    changed_.wait_for(lock, kPollTime);
  }
}

class Job {
 public:
  explicit Job(Work work) {
    std::thread(run, task_, std::move(work)).detach();
    ++working;
  }
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job() { stop(); }

  /// Returns, within a moment, whether the work has ended. A question cuts the wait short.
  bool wait() {
    bool finished = false;
    without_gil([&] {
      std::unique_lock lock(task_->mutex_);
      task_->changed_.wait_for(lock, kPollTime, [&] {
        return task_->finished_ || (!task_->questions_.empty() && !task_->stopped_);
      });
      finished = task_->finished_;
    });
    return finished;
  }

  [[nodiscard]] double done() const { return task_->done_; }

  py::object question() {
    std::unique_lock lock(task_->mutex_);
    if (task_->questions_.empty()) return py::none();
    open_ = task_->questions_.front();
    task_->questions_.pop_front();
    lock.unlock();
    return open_->question();
  }

  void answer(py::handle given) {
    const auto asked = std::exchange(open_, nullptr);
    if (!asked) throw UsageError("nothing was asked");
    asked->take_answer(given);
    const std::lock_guard lock(task_->mutex_);
    asked->answered = true;
    task_->changed_.notify_all();
  }

  void stop() {
    const std::lock_guard lock(task_->mutex_);
    task_->stopped_ = true;
    task_->changed_.notify_all();
  }

  /// The result and the remarks, once.
  py::tuple result() {
    std::unique_lock lock(task_->mutex_);
    if (task_->failure_) std::rethrow_exception(task_->failure_);
    const Deferred value = std::exchange(task_->result_, nullptr);
    if (!value) throw UsageError("there is no result");
    lock.unlock();
    py::list remarks;
    for (const auto& [kind, message] : task_->remarks_)
      remarks.append(py::make_tuple(kind == Remark::kWarning, as_text(message)));
    return py::make_tuple(value(), remarks);
  }

 private:
  static void run(const std::shared_ptr<Task>& task, Work work) {
    Deferred result;
    std::exception_ptr failure;
    try {
      const Interruption interruption([&] { task->check(); });
      result = work(*task);
    } catch (...) {
      failure = std::current_exception();
    }
    work = nullptr;  // frees the arguments before Python goes on
    const std::lock_guard lock(task->mutex_);
    task->result_ = std::move(result);
    task->failure_ = failure;
    task->finished_ = true;
    task->changed_.notify_all();
    --working;
  }

  std::shared_ptr<Task> task_ = std::make_shared<Task>();
  std::shared_ptr<Task::Exchange> open_;
};

void define_job(py::module_& module) {
  py::class_<Job>(module, "Job")
      .def("wait", &Job::wait)
      .def("done", &Job::done)
      .def("question", &Job::question)
      .def("answer", &Job::answer)
      .def("stop", &Job::stop)
      .def("result", &Job::result);
  Py_AtExit(stop_all_work);
}

void define_work(py::module_& module, const char* name, std::size_t arity,
                 const std::function<Work(const py::args&)>& prepare) {
  module.def(name, [arity, prepare](const py::args& given) {
    if (given.size() != arity)
      throw py::type_error("it takes " + std::to_string(arity) + " arguments");
    return std::make_unique<Job>(prepare(given));
  });
}

}  // namespace partita::python
