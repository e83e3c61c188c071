/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The amplifier file. docs/frames.md gives its format. */
#include <declip/predistortion.h>

#include "amplifier/model.h"
#include "support/error.h"

#include <errno.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum { MOST_BYTES = 1 << 18, LONGEST_LINE = 200, MOST_POINTS = 1024, MOST_NUMBERS = 5 };

static const char SIGNATURE[] = "gr-declip amplifier";

/* Bounds that no measurement comes near, and within which no sum overflows. */
static const double LEAST_AMPLITUDE = 1e-12, MOST_AMPLITUDE = 1e12, MOST_COEFFICIENT = 1e4,
                    MOST_HEADROOM_DB = 20;

/* Whatever the user's locale, the decimal mark is a point until leave_plain_locale. */
static locale_t enter_plain_locale(void)
{
    locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

static void leave_plain_locale(locale_t before)
{
    if (before)
        freelocale(uselocale(before));
}

/* It skips carriage returns, which a transfer as text may add. */
static unsigned checksum_of(const char *text, size_t size)
{
    uLong check = 0;
    for (size_t i = 0; i < size; i++)
        check = text[i] == '\r' ? check : crc32(check, (const Bytef *)text + i, 1);
    return (unsigned)check;
}

static void write_terms(FILE *out, const char *key, const memory_polynomial *polynomial)
{
    if (polynomial->count)
        fprintf(out, "# %s: delay, the envelope's delay, order, real part, imaginary part\n", key);
    for (const memory_term *term = polynomial->terms; term < polynomial->terms + polynomial->count; term++)
        fprintf(out, "%s %d %d %d %.7g %.7g\n", key, term->delay, term->envelope_delay, term->order,
                crealf(term->coefficient), cimagf(term->coefficient));
}

static void write_lines(FILE *out, const declip_amplifier *self)
{
    fprintf(out, "%s %d\nerror_db %.1f\n", SIGNATURE, DECLIP_AMPLIFIER_FILE_VERSION, self->error_db);
    if (self->forward.count)
        fprintf(out, "sample_rate %.9g\nheadroom_db %.2f\n", self->sample_rate, self->headroom_db);
    fputs("# point: input amplitude, output amplitude, phase shift in degrees\n", out);
    for (size_t j = 1; j < self->count; j++)
        fprintf(out, "point %.7g %.6g %.3f\n", self->peak * (double)j / (double)(self->count - 1),
                cabsf(self->curve[j]), cargf(self->curve[j]) * 180 / M_PI);
    write_terms(out, "memory", &self->forward);
    write_terms(out, "inverse", &self->backward);
}

char *declip_amplifier_text(const declip_amplifier *self, declip_error *error)
{
    if (!self->curve || self->is_inverse || self->count > MOST_POINTS + 1)
        return fail_null(error, "only a measured amplifier of up to %d points has a file", MOST_POINTS);
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return fail_null(error, "out of memory");
    locale_t before = enter_plain_locale();
    write_lines(out, self);
    leave_plain_locale(before);
    fflush(out);
    fprintf(out, "end %08x\n", checksum_of(text, size));
    fclose(out);
    declip_amplifier *read_back = declip_amplifier_create_from_text(text, size, NULL);
    declip_amplifier_destroy(read_back);
    if (read_back)
        return text;
    free(text);
    return fail_null(
        error, "this curve has no file: it needs three points or more, with outputs over 0 and up to 1");
}

typedef struct parser {
    declip_amplifier *read; /* with room for the most points */
    double spacing;
} parser;

static bool is_whole_within(double value, int least, int most)
{
    return value >= least && value <= most && value == floor(value);
}

static bool take_term(memory_polynomial *polynomial, const double *values)
{
    if (polynomial->count + 1 >= MOST_TERMS || !is_whole_within(values[0], -MEMORY_REACH, MEMORY_REACH) ||
        !is_whole_within(values[1], -MEMORY_REACH, MEMORY_REACH) ||
        !is_whole_within(values[2], 0, MOST_ORDER) || !(hypot(values[3], values[4]) < MOST_COEFFICIENT))
        return false;
    polynomial->terms[polynomial->count++] = (memory_term){(int)values[0], (int)values[1], (int)values[2],
                                                           complex_of((float)values[3], (float)values[4])};
    return true;
}

static bool take_point(parser *self, const double *values)
{
    size_t number = self->read->count++;
    self->spacing = number > 1 ? self->spacing : values[0];
    if (number > MOST_POINTS || !(self->spacing > LEAST_AMPLITUDE && self->spacing < MOST_AMPLITUDE) ||
        !(fabs(values[0] / self->spacing - (double)number) < 0.01) ||
        !(values[1] > LEAST_AMPLITUDE && values[1] <= 1.001))
        return false;
    self->read->curve[number] = (float)values[1] * phasor(fmod(values[2], 360) * M_PI / 180);
    self->read->peak = (float)values[0];
    return true;
}

/* The finite numbers that make up `text`, or -1 if there is anything else. */
static int read_numbers(const char *text, double *values)
{
    int count = 0;
    for (char *end; *(text += strspn(text, " \t\r")); text = end, count++)
        if (count == MOST_NUMBERS || !isfinite(values[count] = strtod(text, &end)) || end == text)
            return -1;
    return count;
}

static bool take_line(parser *self, const char *line)
{
    char key[16];
    double values[MOST_NUMBERS];
    int length;
    if (sscanf(line, "%15s%n", key, &length) != 1 || key[0] == '#')
        return true;
    int count = read_numbers(line + length, values);
    if (count == 3 && !strcmp(key, "point"))
        return take_point(self, values);
    if (count == 5 && !strcmp(key, "memory"))
        return take_term(&self->read->forward, values);
    if (count == 5 && !strcmp(key, "inverse"))
        return take_term(&self->read->backward, values);
    if (count == 1 && !strcmp(key, "error_db"))
        self->read->error_db = values[0];
    else if (count == 1 && !strcmp(key, "sample_rate") && values[0] >= 0)
        self->read->sample_rate = values[0];
    else if (count == 1 && !strcmp(key, "headroom_db") && values[0] >= 0 && values[0] <= MOST_HEADROOM_DB)
        self->read->headroom_db = values[0];
    else
        return false;
    return true;
}

static bool check_signature(const char *line, declip_error *error)
{
    double values[MOST_NUMBERS];
    if (strncmp(line, SIGNATURE, strlen(SIGNATURE)) || read_numbers(line + strlen(SIGNATURE), values) != 1)
        return fail(error,
                    "it is no amplifier file: `gr_declip amplifier` and `rx --save-amplifier` write them");
    return values[0] == DECLIP_AMPLIFIER_FILE_VERSION ||
           fail(error, "it is an amplifier file of version %g, and this release reads %d: upgrade gr-declip",
                values[0], DECLIP_AMPLIFIER_FILE_VERSION);
}

/* `given` is what follows the word "end", on the line that starts at `start`. */
static bool check_end(const char *given, const char *text, size_t start, declip_error *error)
{
    char *rest;
    bool is_stated = given[strspn(given, " \t\r")];
    return !is_stated ||
           (strtoul(given, &rest, 16) == checksum_of(text, start) && !rest[strspn(rest, " \t\r")]) ||
           fail(error,
                "it is damaged: its checksum is wrong. If you edited it, delete the number after \"end\"");
}

static bool is_blank(const char *text, size_t size)
{
    while (size && text[size - 1] && strchr(" \t\r\n", text[size - 1]))
        size--;
    return !size;
}

static bool parse(parser *self, const char *text, size_t size, declip_error *error)
{
    for (size_t start = 0, number = 1; start < size || number == 1; number++) {
        const char *newline = memchr(text + start, '\n', size - start);
        size_t end = newline ? (size_t)(newline - text) : size;
        char line[LONGEST_LINE + 1] = {0};
        memcpy(line, text + start, smaller(end - start, LONGEST_LINE));
        if (number == 1 && !check_signature(line, error))
            return false;
        if (!strncmp(line, "end", 3) && is_blank(text + end, size - end))
            return check_end(line + 3, text, start, error);
        if (number > 1 && (strlen(line) != end - start || !take_line(self, line)))
            return fail(error, "it is damaged: line %zu has an unknown word, or a wrong number", number);
        start = end + 1;
    }
    return fail(error, "it is damaged: it is cut short, before the line \"end\"");
}

declip_amplifier *declip_amplifier_create_from_text(const char *text, size_t size, declip_error *error)
{
    const declip_complex room[MOST_POINTS + 1] = {0};
    declip_amplifier *self = declip_amplifier_create_measured(room, COUNT_OF(room), error);
    if (!self)
        return NULL;
    self->count = 1;
    locale_t before = enter_plain_locale();
    bool is_read = parse(&(parser){self, 0}, text, size, error);
    leave_plain_locale(before);
    if (is_read && (self->count < 3 || !self->forward.count != !self->backward.count))
        is_read = fail(error, "it is damaged: it needs two points or more, and an inverse with any memory");
    return is_read ? self : object_abandon(self, error);
}

declip_amplifier *declip_amplifier_create_from_file(const char *path, declip_error *error)
{
    declip_error cause;
    declip_amplifier *amplifier = NULL;
    char *text = malloc(MOST_BYTES);
    FILE *file = text ? fopen(path, "rb") : NULL;
    size_t size = file ? fread(text, 1, MOST_BYTES, file) : 0;
    if (!file || ferror(file))
        fail(&cause, "%s", strerror(errno));
    else
        amplifier = declip_amplifier_create_from_text(text, size, &cause);
    if (file)
        fclose(file);
    free(text);
    return amplifier ? amplifier : fail_null(error, "%.180s: %s", path, cause.message);
}
