/* The clock and the percentiles that the C peers share. */
#ifndef TIMING_H
#define TIMING_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static inline int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Written once, so that no page fault falls into a measurement. */
static inline int64_t *new_samples(long count) {
    volatile int64_t *samples = malloc((size_t)count * sizeof *samples);
    if (!samples) exit(1);
    for (long n = 0; n < count; n++) samples[n] = 1;
    return (int64_t *)samples;
}

static inline int ascending(const void *a, const void *b) {
    int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

/* As JSON, in seconds. */
static inline void print_percentiles(int64_t *samples, long count) {
    qsort(samples, (size_t)count, sizeof *samples, ascending);
    printf("{\"median\": %lde-9, \"p99\": %lde-9, \"p99_9\": %lde-9}\n", (long)samples[count / 2],
           (long)samples[count - 1 - count / 100], (long)samples[count - 1 - count / 1000]);
}

#endif
