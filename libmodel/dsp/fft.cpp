#include "libmodel/dsp/fft.hpp"

#include <fftw3.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <new>

namespace partita::dsp {
namespace {

template <class T>
T* aligned_zeros(std::size_t count) {
  auto* buffer = static_cast<T*>(fftwf_malloc(count * sizeof(T)));
  if (buffer == nullptr) throw std::bad_alloc();
  std::fill_n(buffer, count, T{});
  return buffer;
}

fftwf_complex* raw(Complex* values) { return reinterpret_cast<fftwf_complex*>(values); }

}  // namespace

std::size_t fast_fft_size(std::size_t at_least) {
  for (std::size_t size = std::max<std::size_t>(at_least + at_least % 2, 2);; size += 2) {
    std::size_t rest = size;
    for (const std::size_t factor : {2, 3, 5}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return size;
  }
}

struct RealFft::Plans {
  using Plan = std::unique_ptr<fftwf_plan_s, decltype(&fftwf_destroy_plan)>;
  Plan forward{nullptr, fftwf_destroy_plan};
  Plan inverse{nullptr, fftwf_destroy_plan};
};

void RealFft::Free::operator()(void* buffer) const { fftwf_free(buffer); }

RealFft::RealFft(std::size_t size)
    : size_(size), samples_(aligned_zeros<float>(size)), spectrum_(aligned_zeros<Complex>(bins())) {
  static std::mutex planner;  // FFTW's planner is not thread-safe
  static std::map<std::size_t, Plans> known;
  const std::lock_guard lock(planner);
  Plans& plans = known[size];
  if (!plans.forward) {
    // Measured plans would differ from run to run, and the last bits of a model with them.
    const int n = static_cast<int>(size);
    plans.forward.reset(
        fftwf_plan_dft_r2c_1d(n, samples_.get(), raw(spectrum_.get()), FFTW_ESTIMATE));
    plans.inverse.reset(
        fftwf_plan_dft_c2r_1d(n, raw(spectrum_.get()), samples_.get(), FFTW_ESTIMATE));
  }
  plans_ = &plans;
}

void RealFft::forward() {
  fftwf_execute_dft_r2c(plans_->forward.get(), samples_.get(), raw(spectrum_.get()));
}

void RealFft::inverse() {
  fftwf_execute_dft_c2r(plans_->inverse.get(), raw(spectrum_.get()), samples_.get());
}

}  // namespace partita::dsp
