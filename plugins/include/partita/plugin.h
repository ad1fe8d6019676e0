/* The C interface of partita's estimator plugins. A plugin needs this header and nothing else.

   A plugin is a shared object that exports one function, partita_plugin_entry. The host owns all
   memory: inputs are valid during a call, and results are copied as they are handed over. Functions
   are called from several threads at once, and must give the same result for the same input.

   Units are seconds, hertz, linear amplitude and radians. Phases are those of a cosine. */
#ifndef PARTITA_PLUGIN_H
#define PARTITA_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PARTITA_ABI_VERSION 1

/* ---- Inputs ---- */

typedef struct partita_onset {
  double time;
  int32_t impulsive; /* 1 for a strike or a pluck, 0 for a fade-in */
} partita_onset;

/* A piece of the recording, with a margin on each side. Every time counts from its sample 0.
   Results outside the own samples are dropped, because a neighbouring segment reports them. */
typedef struct partita_segment {
  double rate;
  size_t channels, length;
  size_t begin, end;             /* the own samples */
  const float* const* source;    /* [channel][sample] */
  const float* const* remainder; /* what the earlier layers leave of it */
  const partita_onset* onsets;
  size_t onset_count;
  double level; /* the RMS amplitude of the loud parts of this passage; 0 if it is silent */
} partita_segment;

/* The frames that one peak finder will see. A low band comes at a lowered rate. */
typedef struct partita_frame_layout {
  double rate;
  size_t size; /* even, and at least 16; the centre is sample size / 2 */
  size_t channels;
  double low_hz, high_hz; /* peaks outside are dropped */
  double floor;           /* peaks below this amplitude are not wanted */
} partita_frame_layout;

typedef struct partita_sinusoids {
  size_t count;
  const float* frequency;
  const float* amplitude; /* [sinusoid][channel] */
  const float* phase;     /* [sinusoid][channel] */
} partita_sinusoids;

typedef struct partita_peak_frames {
  double hop; /* seconds from one frame to the next */
  size_t channels, count;
  const partita_sinusoids* frames; /* each sorted by frequency */
} partita_peak_frames;

/* ---- Results. docs/model-format.md defines each layer. ---- */

typedef struct partita_transient {
  double time, attack, decay; /* of the Meixner envelope; an attack of 0 is an exponential */
  partita_sinusoids sinusoids;
} partita_transient;

typedef struct partita_peak_ref {
  uint32_t frame, peak;
} partita_peak_ref;

typedef struct partita_atom {
  double time, duration, frequency;
  const float* amplitude; /* [channel] */
  const float* phase;     /* [channel] */
} partita_atom;

/* The warp, the order and the bands must be the same in every segment of a recording. */
typedef struct partita_noise {
  double warp;
  size_t order, frames;
  const double* time;      /* rises strictly */
  const float* gain;       /* [frame][channel] */
  const float* reflection; /* [frame][channel][order] */
  size_t bands;            /* 0: the channels are independent */
  const float* band_hz;
  const float* coherence;       /* [frame][channel - 1][band] */
  const float* coherence_phase; /* likewise */
} partita_noise;

/* The host, for the length of one call. Use it from the calling thread only. */
typedef struct partita_call partita_call;
struct partita_call {
  /* The value of one of this estimator's parameters. */
  double (*parameter)(partita_call* call, const char* name);
  /* Ends the analysis with this message once the plugin returns. */
  void (*fail)(partita_call* call, const char* message);

  /* Each stage may use its own function only. */
  void (*add_onset)(partita_call* call, double time);
  void (*add_transient)(partita_call* call, const partita_transient* transient);
  /* In any order, as at the frame's centre, with an amplitude and a phase for each channel. */
  void (*add_peak)(partita_call* call, double frequency, const float* amplitude,
                   const float* phase);
  /* Frames rise along a track, and may be skipped. No peak may be in two tracks. */
  void (*add_track)(partita_call* call, const partita_peak_ref* peaks, size_t count);
  void (*add_atom)(partita_call* call, const partita_atom* atom);
  void (*set_noise)(partita_call* call, const partita_noise* noise);
  /* One unbroken contour of two or more points, in rising time. Hand over the surest first. They
     may overlap, and need not be cut into notes. */
  void (*add_pitch)(partita_call* call, const double* time, const float* hz, size_t count);
  /* A note that sounds in the own samples, with a confidence from 0 to 1. One that began over 50 ms
     before them only prolongs the note of that pitch which the segment before has found. */
  void (*add_note)(partita_call* call, double start, double end, double hz, double confidence);
};

/* ---- Stages. Each interface has a name and a revision, and a table of functions. ---- */

#define PARTITA_ONSETS "onsets/1"
#define PARTITA_TRANSIENTS "transients/1"
#define PARTITA_NOTES "notes/1"
#define PARTITA_ATOMS "atoms/1"
#define PARTITA_NOISE "noise/1"
typedef struct partita_segment_stage {
  void (*analyze)(partita_call* call, const partita_segment* segment);
} partita_segment_stage;

#define PARTITA_PITCH "pitch/1"
typedef struct partita_pitch_stage {
  /* A contour that lies mostly outside low_hz to high_hz is dropped. */
  void (*track)(partita_call* call, const partita_segment* segment, double low_hz, double high_hz);
} partita_pitch_stage;

#define PARTITA_PEAKS "peaks/1"
typedef struct partita_peak_stage {
  /* Optional, as is close. Returns a finder's state, which one thread at a time will use. */
  void* (*open)(partita_call* call, const partita_frame_layout* layout);
  /* frame is [channel][sample], and is not windowed. */
  void (*find)(partita_call* call, void* state, const partita_frame_layout* layout,
               const float* const* frame);
  void (*close)(void* state);
} partita_peak_stage;

#define PARTITA_TRACKING "tracking/1"
typedef struct partita_tracking_stage {
  void (*track)(partita_call* call, const partita_peak_frames* peaks);
} partita_tracking_stage;

/* ---- A plugin's description of itself. It must last as long as the plugin is loaded. ---- */

enum { PARTITA_REAL = 0, PARTITA_INTEGER = 1, PARTITA_SWITCH = 2 };

/* Users set it as STAGE.ESTIMATOR.NAME. Names hold a-z, 0-9, '_' and '-'. */
typedef struct partita_parameter {
  const char* name;
  const char* unit;
  double minimum, maximum, default_value;
  const char* help;
  int32_t kind;
} partita_parameter;

typedef struct partita_estimator {
  const char* stage;     /* such as PARTITA_PEAKS */
  const void* functions; /* that stage's table */
  const char* name;
  const char* summary;
  const partita_parameter* parameters;
  size_t parameter_count;
} partita_estimator;

typedef struct partita_plugin {
  uint32_t abi_version; /* PARTITA_ABI_VERSION. This field comes first in every version. */
  const partita_estimator* estimators;
  size_t estimator_count;
} partita_plugin;

__attribute__((visibility("default"))) const partita_plugin* partita_plugin_entry(void);

#ifdef __cplusplus
}
#endif

#endif
