/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whole modem: bytes in and samples out, and samples in and bytes out. docs/modem.md explains it, and
 * examples/c/send_and_receive.c uses it. Both ends are made from the same declip_frame_format. */
/* Parameters:
 *   samples                 `n` samples, at the input's rate
 *   sender_execute.samples  room for declip_packet_samples() samples, at the modem's rate
 *   n                       a number of samples
 *   payload                 the header's length of bytes
 *   effort                  rounds, from 0 to DECLIP_MAX_EFFORT
 *   failure                 a declip_failure
 */
#ifndef DECLIP_MODEM_H
#define DECLIP_MODEM_H

#include <declip/curve.h>
#include <declip/methods.h>
#include <declip/packet.h>

/* One object serves one thread. */
typedef struct declip_sender declip_sender;

DECLIP_API declip_sender *declip_sender_create(const declip_frame_format *format, uint64_t pattern_seed,
                                               declip_error *error);
DECLIP_API void declip_sender_destroy(declip_sender *sender);

/* False, with the reason, if this sender cannot send such a frame. */
DECLIP_API bool declip_sender_check(declip_sender *sender, const declip_packet_header *header,
                                    declip_error *error);

/* Writes declip_packet_samples() samples, with a true peak of at most DECLIP_TRANSMIT_PEAK. `payload` has the
 * header's length of bytes, or is NULL for the pattern. Each frame may have a mode of its own. Returns false,
 * and writes nothing, if declip_sender_check would. */
DECLIP_API bool declip_sender_execute(declip_sender *sender, declip_complex *samples,
                                      const declip_packet_header *header, const uint8_t *payload,
                                      declip_error *error);

/* The zeros that must follow a frame to bring it out of a receiver, and out of filters on the way there. */
DECLIP_API size_t declip_sender_tail(const declip_frame_format *format);

/* The most rounds of recovery and decoding that a codeword gets. Most need none. */
#define DECLIP_DEFAULT_EFFORT 30
#define DECLIP_MAX_EFFORT 1000

/* What a receiver keeps of each frame's payload symbols. */
typedef enum declip_keeping {
    DECLIP_KEEP_NOTHING,
    DECLIP_KEEP_SYMBOLS, /* as recovered, and unsliced */
    DECLIP_KEEP_BINS     /* as received, but for offsets, drift and motion */
} declip_keeping;

/* Shows the rounds on a frame of version 2, from the thread that decodes it. It is called for each symbol of
 * each round, from round 0 on, with fft_len bins whose data bins are the soft values that the decoder got. */
typedef void (*declip_round_watcher)(void *context, int round, const declip_complex *symbol);

#define DECLIP_EVERY_CORE (-1)

/* Zero the struct, and set the fields that apply. */
typedef struct declip_receiver_options {
    declip_estimator_options method;
    int threads;       /* 0 or 1 for the caller's alone; or DECLIP_EVERY_CORE. The output is the same */
    double rate_ratio; /* the input's sample rate over the modem's; 0 for the same */
    declip_keeping keeping;
    declip_round_watcher watcher;
    void *watcher_context;

    declip_spare spare;
} declip_receiver_options;

/* A frame whose header was read. It lasts until the next call on its receiver. */
typedef struct declip_packet {
    declip_packet_header header;
    const uint8_t *payload; /* NULL for the pattern, and if it failed its CRC or was cut short */
    uint64_t offset;        /* where in the input it starts, to within the prefix */
    double snr_db;          /* the payload's mean power over the noise, up to 45 dB */
    double carrier_offset;  /* in carriers */
    double drift_ppm;       /* how much faster the sender's clock runs */
    int rounds;             /* that its hardest codeword took */

    /* What was kept: `symbols` rows of fft_len. Bins are channel * (the first stage's output) + noise. */
    const declip_complex *kept, *channel;
    size_t symbols;
    float noise_power;
} declip_packet;

/* The likely reason why frames fail. */
typedef enum declip_failure {
    DECLIP_NO_FAILURE,
    DECLIP_FAILURE_WEAK,       /* the SNR is too low for the mode */
    DECLIP_FAILURE_SATURATION, /* of the receiver's converter */
    DECLIP_FAILURE_SKEW,       /* I and Q are a sample apart */
    DECLIP_FAILURE_ECHOES,     /* beyond the cyclic prefix */
    DECLIP_FAILURE_IMPULSES,
    DECLIP_FAILURE_EFFORT,  /* the effort or the method allows too little recovery */
    DECLIP_FAILURE_PAYLOAD, /* something that spares the preamble, such as an overdriven amplifier */
    DECLIP_FAILURE_MEMORY   /* there was none for a constellation's first frame */
} declip_failure;

/* A sentence for the user, with the fix. It is empty for DECLIP_NO_FAILURE. */
DECLIP_API const char *declip_failure_advice(declip_failure failure);

typedef struct declip_receiver_status {
    double level_db;       /* of the latest input less its DC, over a full-scale tone */
    double saturated;      /* the share of its I and Q values that sit at full scale */
    double snr_db;         /* of the last preamble. NaN if there has been none for a million samples */
    double carrier_offset; /* this and is_mirrored are of the last frame */
    double drift_ppm;      /* a mean over the last few frames */
    bool is_mirrored;      /* I and Q are swapped, which the receiver undoes */
    double spur_db;        /* what is being filtered out, over the rest of the input. -INFINITY if nothing */
    double spur_frequency; /* its strongest part, as a share of the modem's sample rate */
    uint64_t frames_seen;
    uint64_t frames_failed; /* seen, but with a bad header or CRC, or cut short */
    uint64_t frames_lost;   /* never seen, but missing from the counter */
    declip_failure
        failure; /* the commonest, if at least 3 of the last 16 frames failed, or all in a stream */
} declip_receiver_status;

/* Reads frames of every version and mode, knowing nothing of the channel, the timing or the noise. Call it
 * from one thread at a time.
 *
 * Each of its threads allocates an estimator for the first frame of each constellation that it reads, and
 * again after a change of method. If that fails, so does the frame, and the status says
 * DECLIP_FAILURE_MEMORY. */
typedef struct declip_receiver declip_receiver;

/* NULL options are the defaults. */
DECLIP_API declip_receiver *declip_receiver_create(const declip_frame_format *format,
                                                   const declip_receiver_options *options,
                                                   declip_error *error);
DECLIP_API void declip_receiver_destroy(declip_receiver *receiver);

/* Both hold from the next frames that are decoded, and change nothing if they fail. With an effort of 0, a
 * codeword is decoded with no recovery or not at all. */
DECLIP_API bool declip_receiver_set_method(declip_receiver *receiver, const declip_estimator_options *method,
                                           declip_error *error);
DECLIP_API bool declip_receiver_set_effort(declip_receiver *receiver, int effort, declip_error *error);

/* Returns how many of the `n` samples it took. Once declip_receiver_next has returned NULL, that is at least
 * one. Samples that are not finite count as 0. */
DECLIP_API size_t declip_receiver_push(declip_receiver *receiver, const declip_complex *samples, size_t n);

/* Ends the stream, so that its last frames come out too. Call it after declip_receiver_next has returned
 * NULL. */
DECLIP_API void declip_receiver_flush(declip_receiver *receiver);

/* The next frame that has arrived, or NULL if it takes more samples. */
DECLIP_API const declip_packet *declip_receiver_next(declip_receiver *receiver);

DECLIP_API declip_receiver_status declip_receiver_read(const declip_receiver *receiver);

/* The sender's amplifier, as the frames of version 2 have shown it, with a gain of 1 for small signals. The
 * receiver allows for it unasked. False until there has been such a frame. */
DECLIP_API bool declip_receiver_curve(const declip_receiver *receiver, declip_curve *curve);

/* Decodes frames whose symbols were recovered elsewhere. One object serves one thread. */
typedef struct declip_frame_decoder declip_frame_decoder;

DECLIP_API declip_frame_decoder *declip_frame_decoder_create(const declip_frame_format *format,
                                                             declip_error *error);
DECLIP_API void declip_frame_decoder_destroy(declip_frame_decoder *decoder);

/* For a header that passes declip_packet_check, and is not the pattern's. */
DECLIP_API void declip_frame_decoder_start(declip_frame_decoder *decoder, const declip_packet_header *header);

/* Give it each of the declip_packet_symbols() in turn, with fft_len values in each array. */
DECLIP_API void declip_frame_decoder_add(declip_frame_decoder *decoder, const declip_complex *symbol,
                                         const float *variance);

/* Writes the header's length of bytes, and returns whether they passed their CRC. */
DECLIP_API bool declip_frame_decoder_finish(declip_frame_decoder *decoder, uint8_t *payload);

#endif
