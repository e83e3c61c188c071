/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sends a file as samples, or receives it again, with the C core alone. The samples are pairs of 32-bit
 * floats, and the frames are those of the modem's default profile.
 *
 *     cc send_and_receive.c $(pkg-config --cflags --libs declip) -o send_and_receive
 *     ./send_and_receive send < letter.txt > frames.cf32
 *     ./send_and_receive receive < frames.cf32
 */
#include <declip/constellation.h>
#include <declip/modem.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FFT_LEN = 256, CP_LEN = 32, CARRIERS = 208, CHUNK = 4096 };

static declip_error error;

static void check(bool succeeded, const char *otherwise)
{
    if (!succeeded) {
        fprintf(stderr, "send_and_receive: %s\n", otherwise);
        exit(1);
    }
}

/* This is all that the two ends must agree on. Each frame's header tells the receiver the rest. */
static declip_frame_format *make_format(void)
{
    int carriers[CARRIERS];
    for (int i = 0; i < CARRIERS; i++)
        carriers[i] = i - CARRIERS / 2 + (i >= CARRIERS / 2); /* around DC, and not DC itself */
    declip_complex points[16];
    declip_plan_options options = {.fft_len = FFT_LEN,
                                   .data_carriers = carriers,
                                   .data_count = CARRIERS,
                                   .points = points,
                                   .point_count = declip_constellation_points(points, "16qam", NULL),
                                   .oversampling = 2};
    declip_plan *plan = declip_plan_create(&options, &error);
    declip_frame_format *format = plan ? declip_frame_format_create(plan, CP_LEN, &error) : NULL;
    declip_plan_destroy(plan); /* the format keeps it alive */
    check(format, error.message);
    return format;
}

static void send_bytes(const declip_frame_format *format)
{
    declip_packet_header header = {0};
    check(declip_mode_tuned(&header.mode, "16qam", "3/4", &error), error.message);
    declip_sender *sender = declip_sender_create(format, 0, &error);
    check(sender, error.message);

    static uint8_t payload[DECLIP_MAX_PAYLOAD];
    static declip_complex samples[DECLIP_MAX_FRAME_SAMPLES];
    size_t usual_length = declip_packet_usual_length(format, &header.mode);
    while ((header.length = (uint16_t)fread(payload, 1, usual_length, stdin))) {
        check(declip_sender_execute(sender, samples, &header, payload, &error), error.message);
        fwrite(samples, sizeof *samples, declip_packet_samples(format, &header), stdout);
        header.counter++;
    }
    declip_sender_destroy(sender);
}

static void write_payloads(declip_receiver *receiver)
{
    const declip_packet *packet;
    while ((packet = declip_receiver_next(receiver)))
        if (packet->payload)
            fwrite(packet->payload, 1, packet->header.length, stdout);
}

static void receive_bytes(const declip_frame_format *format)
{
    declip_receiver *receiver = declip_receiver_create(format, NULL, &error);
    check(receiver, error.message);

    declip_complex samples[CHUNK];
    size_t count;
    while ((count = fread(samples, sizeof *samples, CHUNK, stdin))) {
        for (size_t taken = 0; taken < count;) {
            taken += declip_receiver_push(receiver, samples + taken, count - taken);
            write_payloads(receiver);
        }
    }
    declip_receiver_flush(receiver);
    write_payloads(receiver);

    declip_receiver_status status = declip_receiver_read(receiver);
    declip_receiver_destroy(receiver);
    check(status.frames_seen > 0, "no frames were found");
    check(status.frames_failed + status.frames_lost == 0, "some frames were lost, so the output has gaps");
}

int main(int argc, char **argv)
{
    bool is_sending = argc == 2 && strcmp(argv[1], "send") == 0;
    check(is_sending || (argc == 2 && strcmp(argv[1], "receive") == 0), "say \"send\" or \"receive\"");
    declip_frame_format *format = make_format();
    if (is_sending)
        send_bytes(format);
    else
        receive_bytes(format);
    declip_frame_format_destroy(format);
    check(!ferror(stdin), "the input could not be read");
    check(fflush(stdout) == 0 && !ferror(stdout), "the output could not be written");
    return 0;
}
