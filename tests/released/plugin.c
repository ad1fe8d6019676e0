/* An estimator "old" for every stage. It expects one second at 16 kHz in two channels: 500 Hz, at
   amplitudes 0.5 and -0.25. It checks each field that the host hands over against that, and hands
   back fixed values, which the test looks for in the model. */
#include <math.h>
#include <stdlib.h>

#include <partita/plugin.h>

#define EXPECT(condition) ((condition) ? (void)0 : call->fail(call, #condition))

static const float kAmplitude[] = {0.125F, 0.0625F}, kPhase[] = {1, 2};

/* Returns the time of the recording's start. */
static double check(partita_call* call, const partita_segment* segment) {
  const size_t middle = segment->begin + 8000;
  EXPECT(segment->rate == 16000 && segment->channels == 2);
  EXPECT(segment->end - segment->begin == 16000 && segment->end <= segment->length);
  EXPECT(segment->source[0][middle] == 0.5F && segment->source[1][middle] == -0.25F);
  EXPECT(fabsf(segment->remainder[0][middle]) < 1 && segment->level > 0.2 && segment->level < 0.4);
  return (double)segment->begin / segment->rate;
}

static void onsets(partita_call* call, const partita_segment* segment) {
  EXPECT(call->parameter(call, "count") == 3 && call->parameter(call, "flag") == 1);
  call->add_onset(call, check(call, segment) + call->parameter(call, "time"));
}

static void transients(partita_call* call, const partita_segment* segment) {
  static const float hz[] = {3000};
  const double start = check(call, segment);
  EXPECT(segment->onset_count == 1 && fabs(segment->onsets[0].time - start - 0.125) < 1e-3);
  EXPECT(segment->onsets[0].impulsive == 0 || segment->onsets[0].impulsive == 1);
  const partita_transient transient = {start + 0.125, 0.001, 0.002, {1, hz, kAmplitude, kPhase}};
  call->add_transient(call, &transient);
}

static void* open_finder(partita_call* call, const partita_frame_layout* layout) {
  EXPECT(layout->channels == 2 && layout->size >= 16 && layout->size % 2 == 0);
  EXPECT(layout->low_hz < layout->high_hz && layout->rate <= 16000 && layout->floor < 0.1);
  size_t* size = malloc(sizeof *size);
  if (size != NULL) *size = layout->size;
  return size;
}

/* Measures 500 Hz, and nothing else. */
static void find(partita_call* call, void* state, const partita_frame_layout* layout,
                 const float* const* frame) {
  const double tau = 6.283185307179586, size = (double)layout->size;
  float amplitude[2], phase[2];
  EXPECT(*(size_t*)state == layout->size);
  if (layout->low_hz > 500 || layout->high_hz < 500) return;
  for (size_t c = 0; c < 2; ++c) {
    double real = 0, imaginary = 0;
    for (size_t n = 0; n < layout->size; ++n) {
      const double u = (double)n - size / 2, sample = frame[c][n] * (1 + cos(tau * u / size));
      real += sample * cos(tau * 500 * u / layout->rate);
      imaginary -= sample * sin(tau * 500 * u / layout->rate);
    }
    amplitude[c] = (float)(2 * hypot(real, imaginary) / size);
    phase[c] = (float)atan2(imaginary, real);
  }
  if (amplitude[0] > 0.1F) call->add_peak(call, 500, amplitude, phase);
}

static void track(partita_call* call, const partita_peak_frames* peaks) {
  EXPECT(peaks->channels == 2 && peaks->hop > 0 && peaks->hop < 0.1);
  partita_peak_ref* refs = calloc(peaks->count + 1, sizeof *refs);
  size_t count = 0;
  for (uint32_t n = 0; refs != NULL && n < peaks->count; ++n) {
    const partita_sinusoids* frame = &peaks->frames[n];
    if (frame->count == 0) continue;
    EXPECT(frame->frequency[0] == 500 && frame->amplitude[0] > frame->amplitude[1]);
    EXPECT(cosf(frame->phase[0] - frame->phase[1]) < 0);
    refs[count++] = (partita_peak_ref){n, 0};
  }
  if (count > 0) call->add_track(call, refs, count);
  free(refs);
}

static void atoms(partita_call* call, const partita_segment* segment) {
  const partita_atom atom = {check(call, segment) + 0.75, 0.03125, 2000, kAmplitude, kPhase};
  call->add_atom(call, &atom);
}

static void noise(partita_call* call, const partita_segment* segment) {
  static const float reflection[] = {0.5F, -0.5F}, band[] = {0}, coherence[] = {0.75F};
  const double time = check(call, segment) + 0.5;
  const partita_noise layer = {0.25,       1, 1,    &time,     kAmplitude,
                               reflection, 1, band, coherence, kPhase};
  call->set_noise(call, &layer);
}

const partita_plugin* partita_plugin_entry(void) {
  static const partita_parameter parameters[] = {
      {"time", "s", 0, 1, 0.5, "where the onset lies", PARTITA_REAL},
      {"count", "", 0, 9, 3, "a whole number", PARTITA_INTEGER},
      {"flag", "", 0, 1, 1, "a switch", PARTITA_SWITCH}};
  static const partita_segment_stage stages[] = {{onsets}, {transients}, {atoms}, {noise}};
  static const partita_peak_stage peak_stage = {open_finder, find, free};
  static const partita_tracking_stage tracking_stage = {track};
  static const partita_estimator estimators[] = {
      {PARTITA_ONSETS, &stages[0], "old", "one onset", parameters, 3},
      {PARTITA_TRANSIENTS, &stages[1], "old", "one transient", NULL, 0},
      {PARTITA_PEAKS, &peak_stage, "old", "one peak", NULL, 0},
      {PARTITA_TRACKING, &tracking_stage, "old", "one track", NULL, 0},
      {PARTITA_ATOMS, &stages[2], "old", "one atom", NULL, 0},
      {PARTITA_NOISE, &stages[3], "old", "one frame", NULL, 0}};
  static const partita_plugin plugin = {PARTITA_ABI_VERSION, estimators, 6};
  return &plugin;
}
