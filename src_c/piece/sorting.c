/* Samples come as a few ladders, and their values as a few slopes, so runs are merged as they are found. */
#include <stdint.h>

#include "job.h"

enum { DIGIT_BITS = 11, DIGITS = 3, MANY_KEYS = 512, MANY_TURNS = 64 };

typedef struct {
    double key;
    size_t index;
} entry;

/* Writes the run that starts at `first` in ascending order, and returns where it stops. */
static size_t copy_run(const double *keys, size_t first, size_t count, entry *out) {
    size_t stop = first + 1;
    while (stop < count && keys[stop] == keys[first]) stop++;
    if (stop == count || !(keys[stop] < keys[first])) {
        while (stop < count && keys[stop] >= keys[stop - 1]) stop++;
        for (size_t i = first; i < stop; i++) out[i] = (entry){keys[i], i};
        return stop;
    }
    while (stop < count && keys[stop] <= keys[stop - 1]) stop++;
    for (size_t end = stop, start, place = first; end > first; end = start) { /* equal keys keep their order */
        for (start = end - 1; start > first && keys[start - 1] == keys[start];) start--;
        for (size_t i = start; i < end; i++) out[place++] = (entry){keys[i], i};
    }
    return stop;
}

static void merge(const entry *left, const entry *middle, const entry *stop, entry *out) {
    const entry *right = middle;
    while (left < middle && right < stop) *out++ = right->key < left->key ? *right++ : *left++;
    memcpy(out, left, (middle - left) * sizeof(entry));
    memcpy(out + (middle - left), right, (stop - right) * sizeof(entry));
}

static bool has_many_runs(size_t count, const double *keys) {
    size_t turns = 0;
    for (size_t i = 2; i < count && turns <= MANY_TURNS && count > MANY_KEYS; i++)
        turns += (keys[i - 2] < keys[i - 1]) != (keys[i - 1] < keys[i]);
    return turns > MANY_TURNS;
}

/* A radix sort by the heights above the least key, in single precision. It leaves few runs. */
static uint32_t *rough_order(rh_job *job, size_t count, const double *keys) {
    const double lowest = least_of(count, keys);
    uint32_t *codes = NEW(job, uint32_t, count), *order = NEW(job, uint32_t, count), *next = NEW(job, uint32_t, count);
    uint32_t *starts = NEW_ZEROS(job, uint32_t, DIGITS << DIGIT_BITS), *swap;
    const uint32_t mask = (1 << DIGIT_BITS) - 1;
    for (size_t i = 0; i < count; i++) {
        const float height = least(keys[i] - lowest + 0.0, FLT_MAX);
        memcpy(codes + i, &height, sizeof height), order[i] = i;
        for (int d = 0; d < DIGITS; d++) starts[(d << DIGIT_BITS) + (codes[i] >> d * DIGIT_BITS & mask)]++;
    }
    for (int d = 0; d < DIGITS; d++, swap = order, order = next, next = swap, starts += mask + 1) {
        for (uint32_t digit = 0, total = 0; digit <= mask; digit++) starts[digit] = total += starts[digit];
        for (size_t i = count; i--;) next[--starts[codes[order[i]] >> d * DIGIT_BITS & mask]] = order[i];
    }
    return order;
}

static entry *sorted(rh_job *job, size_t count, const double *keys) {
    entry *items = NEW(job, entry, count), *other = NEW(job, entry, count), *swap;
    size_t *starts = NEW(job, size_t, count + 2), runs = 0;
    if (count <= UINT32_MAX && has_many_runs(count, keys)) {
        const uint32_t *order = rough_order(job, count, keys);
        for (size_t i = 0; i < count; i++) {
            items[i] = (entry){keys[order[i]], order[i]};
            if (!i || items[i].key < items[i - 1].key) starts[runs++] = i;
        }
        starts[runs] = count;
    } else {
        for (starts[0] = 0; starts[runs] < count; runs++) starts[runs + 1] = copy_run(keys, starts[runs], count, items);
    }
    for (; runs > 1; runs = (runs + 1) / 2, swap = items, items = other, other = swap) {
        starts[runs + 1] = count;
        for (size_t r = 0; r < runs; r += 2) {
            merge(items + starts[r], items + starts[r + 1], items + starts[r + 2], other + starts[r]);
            starts[r / 2] = starts[r];
        }
        starts[(runs + 1) / 2] = count;
    }
    return items;
}

size_t *rh_order_of(rh_job *job, size_t count, const double *keys) {
    size_t *order = NEW(job, size_t, count);
    const rh_arena mark = job->passing;
    const entry *items = sorted(job, count, keys);
    for (size_t i = 0; i < count; i++) order[i] = items[i].index;
    rh_roll_back(&job->passing, mark);
    return order;
}

size_t rh_sort_distinct(rh_job *job, size_t count, double *x) {
    size_t ascending = 1;
    while (ascending < count && x[ascending - 1] < x[ascending]) ascending++;
    if (ascending >= count) return count;
    const rh_arena mark = job->passing;
    const entry *items = sorted(job, count, x);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || items[i].key != x[kept - 1]) x[kept++] = items[i].key;
    rh_roll_back(&job->passing, mark);
    return kept;
}

double rh_median(rh_job *job, size_t count, const double *values) {
    if (isnan(most_of(count, values))) return NAN;
    const rh_arena mark = job->passing;
    const entry *items = sorted(job, count, values);
    const double median = items[(count - 1) / 2].key / 2 + items[count / 2].key / 2;
    rh_roll_back(&job->passing, mark);
    return median;
}

size_t rh_count_below(rh_list ascending, double x) {
    size_t low = 0, high = ascending.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (ascending.items[middle] < x) low = middle + 1;
        else high = middle;
    }
    return low;
}

bool rh_holds(rh_list ascending, double x) {
    const size_t place = rh_count_below(ascending, x);
    return place < ascending.count && ascending.items[place] == x;
}
