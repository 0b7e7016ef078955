/* Fills a table of Rys rules, for the weights exp(-t x) / sqrt(x) on (0, 1), in one call. */
#include <math.h>
#include <stdio.h>

#include <rhcore.h>

enum { ENTRIES = 2000, ROOTS = 6 };

static double t[ENTRIES], nodes[ENTRIES][ROOTS], weights[ENTRIES][ROOTS], errors[ENTRIES];

int main(void) {
    for (int j = 0; j < ENTRIES; j++) t[j] = 0.05 * (j + 1);

    const char *names[] = {"t"};
    rhcore_weight *rys = NULL;
    int status = rhcore_set_workers(2);
    if (!status) status = rhcore_weight_from_formula_with("exp(-t*x)/sqrt(x)", 0, 1, 1, names, ENTRIES, t, &rys);
    if (!status) status = rhcore_gauss_full(rys, ROOTS, 0, 0, &nodes[0][0], &weights[0][0], NULL, NULL, errors);
    if (status) fprintf(stderr, "%s\n", rhcore_last_error());
    rhcore_weight_free(rys);
    if (status) return 1;

    /* The weights add up to twice the Boys function F_0(t). */
    double worst = 0, estimate = 0;
    for (int j = 0; j < ENTRIES; j++) {
        double sum = 0;
        for (int k = 0; k < ROOTS; k++) sum += weights[j][k];
        worst = fmax(worst, fabs(sum / (sqrt(acos(-1) / t[j]) * erf(sqrt(t[j]))) - 1));
        estimate = fmax(estimate, errors[j]);
    }
    printf("%d rules, error of the mass %.1e, largest estimate %.1e\n", ENTRIES, worst, estimate);
    return 0;
}
