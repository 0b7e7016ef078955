/* Prints the time of the first call, and then times one call for each n that it reads.
 * It asks for all four arrays, as a call from Python always gets them. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <rhcore.h>

#define LARGEST 1000000

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void) {
    static double nodes[LARGEST], weights[LARGEST], log_weights[LARGEST], scaled_weights[LARGEST];
    size_t n = 20;
    do {
        rhcore_weight *weight;
        double start = now();
        if (n > LARGEST || rhcore_weight_from_formula("exp(-x^4 - x)", -INFINITY, INFINITY, &weight)) return 1;
        if (rhcore_gauss_full(weight, n, 0, 0, nodes, weights, log_weights, scaled_weights, NULL)) return 1;
        rhcore_weight_free(weight);
        printf("%g\n", now() - start);
        fflush(stdout);
    } while (scanf("%zu", &n) == 1);
}
