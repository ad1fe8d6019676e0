/* A plugin with one fault, which the environment variable FAULT chooses. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <partita/plugin.h>

static int is(const char* fault) { return strcmp(getenv("FAULT"), fault) == 0; }

static void analyze(partita_call* call, const partita_segment* segment) {
  const float one[] = {1};
  const double time = (double)segment->begin / segment->rate;
  if (is("onsets-fail")) call->fail(call, "the moon is full");
  if (is("onsets-nan")) call->add_onset(call, NAN);
  if (is("onsets-parameter")) call->parameter(call, "missing");
  if (is("onsets-stage")) call->add_peak(call, 440, one, one);
  if (is("onsets-random")) call->add_onset(call, time + 0.1 * rand() / RAND_MAX);
  if (is("transients-decay"))
    call->add_transient(call, &(partita_transient){time, 0, -1, {1, one, one, one}});
  if (is("atoms-nyquist"))
    call->add_atom(call, &(partita_atom){time, 0.01, segment->rate, one, one});
  if (is("atoms-null")) call->add_atom(call, &(partita_atom){time, 0.01, 440, NULL, one});
  partita_noise noise = {.order = 1, .frames = 1, .time = &time, .gain = one, .reflection = one};
  if (is("noise-unstable")) call->set_noise(call, &noise);
  noise.order = 0;
  noise.warp = segment->source[0][0] == 0 ? 0 : 0.5;
  if (is("noise-shape")) call->set_noise(call, &noise);
}

static void find(partita_call* call, void* state, const partita_frame_layout* layout,
                 const float* const* frame) {
  (void)state, (void)layout, (void)frame;
  const float nan[] = {NAN};
  call->add_peak(call, 100, nan, nan);
}

static void track(partita_call* call, const partita_peak_frames* peaks) {
  const partita_peak_ref ref = {(uint32_t)peaks->count / 2, is("tracking-range") ? 99999 : 0};
  call->add_track(call, &ref, 1);
  call->add_track(call, &ref, 1);
}

const partita_plugin* partita_plugin_entry(void) {
  static const partita_segment_stage segment_stage = {analyze};
  static const partita_peak_stage peak_stage = {NULL, find, NULL};
  static const partita_tracking_stage tracking_stage = {track};
  static const partita_parameter outside = {"gain", "", 0, 1, 2, "", PARTITA_REAL};
  static char stage[32];
  static partita_estimator estimator = {stage, &segment_stage, "faulty", "", &outside, 0};
  static partita_plugin plugin = {PARTITA_ABI_VERSION, &estimator, 1};

  const size_t length = strcspn(getenv("FAULT"), "-");
  memcpy(stage, getenv("FAULT"), length);
  memcpy(stage + length, is("onsets-revision") ? "/2" : "/1", 3);
  if (is("peaks-nan")) estimator.functions = &peak_stage;
  if (is("tracking-range") || is("tracking-twice")) estimator.functions = &tracking_stage;
  if (is("peaks-duplicate"))
    estimator = (partita_estimator){stage, &peak_stage, "quadratic", "", NULL, 0};
  if (is("onsets-default")) estimator.parameter_count = 1;
  if (is("onsets-abi")) plugin.abi_version = 99;
  return &plugin;
}
