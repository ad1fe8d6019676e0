#include "libmodel/dsp/fft.hpp"

#include <fftw3.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <new>
#include <stdexcept>

#include "libmodel/dsp/half_spectrum.hpp"
#include "libmodel/dsp/process_mutex.hpp"

namespace partita::dsp {
namespace {

ProcessMutex planner;

constexpr std::align_val_t kCacheLine{64};  // FFTW's own allocator aligns to half of one

template <class T>
T* aligned_zeros(std::size_t count) {
  auto* buffer = static_cast<T*>(::operator new(count * sizeof(T), kCacheLine));
  std::fill_n(buffer, count, T{});
  return buffer;
}

fftwf_complex* raw(void* values) { return static_cast<fftwf_complex*>(values); }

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

// FFTW's complex transform of half the size takes a third of the time of its real one.
struct RealFft::Plans {
  explicit Plans(std::size_t size) : half(size) {}

  using Plan = std::unique_ptr<fftwf_plan_s, decltype(&fftwf_destroy_plan)>;
  Plan forward{nullptr, fftwf_destroy_plan};
  Plan inverse{nullptr, fftwf_destroy_plan};
  HalfSpectrum half;
};

void RealFft::Free::operator()(void* buffer) const { ::operator delete(buffer, kCacheLine); }

RealFft::RealFft(std::size_t size)
    : size_(size), samples_(aligned_zeros<float>(size)), spectrum_(aligned_zeros<Complex>(bins())) {
  if (size == 0 || size % 2 != 0) throw std::invalid_argument("an FFT's size must be even");
  // Plugins and other modules in the process plan too, under other locks than this one.
  static std::once_flag once;
  std::call_once(once, fftwf_make_planner_thread_safe);
  static std::map<std::size_t, Plans> known;
  const std::lock_guard lock(planner);
  Plans& plans = known.try_emplace(size, size).first->second;
  if (!plans.forward) {
    // Measured plans would differ from run to run, and the last bits of a model with them.
    const int n = static_cast<int>(size / 2);
    plans.forward.reset(fftwf_plan_dft_1d(n, raw(samples_.get()), raw(spectrum_.get()),
                                          FFTW_FORWARD, FFTW_ESTIMATE));
    plans.inverse.reset(fftwf_plan_dft_1d(n, raw(spectrum_.get()), raw(samples_.get()),
                                          FFTW_BACKWARD, FFTW_ESTIMATE));
  }
  plans_ = &plans;
}

void RealFft::forward(std::span<Complex> bins) {
  fftwf_execute_dft(plans_->forward.get(), raw(samples_.get()), raw(spectrum_.get()));
  plans_->half.unpair(spectrum(), bins);
}

void RealFft::inverse(std::span<const Complex> bins) {
  plans_->half.pair(bins, spectrum());
  fftwf_execute_dft(plans_->inverse.get(), raw(spectrum_.get()), raw(samples_.get()));
}

}  // namespace partita::dsp
