/* The quadrature method of moments: closes six moments of the particle size in each cell of a grid, in one call. */
#include <math.h>
#include <stdio.h>

#include <rhcore.h>

enum { CELLS = 10000, NODES = 3, MOMENTS = 2 * NODES };

static double moments[CELLS][MOMENTS], sizes[CELLS][NODES], numbers[CELLS][NODES], errors[CELLS];

/* Of 1e20 particles with lognormal sizes of a few nanometres. */
static double moment(int cell, int k) { return 1e20 * pow(1e-9 * (1 + 0.001 * cell), k) * exp(0.125 * k * k); }

int main(void) {
    for (int j = 0; j < CELLS; j++)
        for (int k = 0; k < MOMENTS; k++) moments[j][k] = moment(j, k);

    rhcore_weight *cells = NULL;
    int status = rhcore_weight_from_moments(MOMENTS, CELLS, &moments[0][0], RHCORE_POWER, 0, INFINITY, &cells);
    if (!status) status = rhcore_gauss_full(cells, NODES, 0, 0, &sizes[0][0], &numbers[0][0], NULL, NULL, errors);
    if (status) fprintf(stderr, "%s\n", rhcore_last_error());
    rhcore_weight_free(cells);
    if (status) return 1;

    /* Any source term is now a sum over the nodes. That for the volume can be checked. */
    double worst = 0, estimate = 0;
    for (int j = 0; j < CELLS; j++) {
        double volume = 0;
        for (int i = 0; i < NODES; i++) volume += numbers[j][i] * pow(sizes[j][i], 3);
        worst = fmax(worst, fabs(volume / moment(j, 3) - 1));
        estimate = fmax(estimate, errors[j]);
    }
    printf("%d cells, error of the volume %.1e, largest estimate %.1e\n", CELLS, worst, estimate);
    return 0;
}
