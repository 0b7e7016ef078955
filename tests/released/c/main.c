/* cc main.c $(rhcore config --cflags --libs) -lm -o main */
#include <math.h>
#include <stdio.h>

#include <rhcore.h>

#define N 1000

int main(void) {
    static double nodes[N], weights[N];
    rhcore_weight *weight = NULL;
    int status = rhcore_weight_from_formula("exp(-x^4)", -INFINITY, INFINITY, &weight);
    if (status == RHCORE_OK) status = rhcore_gauss(weight, N, nodes, weights);
    if (status != RHCORE_OK) fprintf(stderr, "%s: %s\n", rhcore_strerror(status), rhcore_last_error());
    rhcore_weight_free(weight);
    for (int j = 0; j < N && status == RHCORE_OK; j++) printf("%.17g %.17g\n", nodes[j], weights[j]);
    return status;
}
