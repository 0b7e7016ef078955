/* Needs nothing at run time. Prints the mass of exp(-x^4), which is Gamma(1/4) / 2.
 *
 *     rhcore gauss "exp(-x^4)" 40 --output rule.h && cc exported.c -o exported
 */
#include <stdio.h>

#include "rule.h"

int main(void) {
    double mass = 0;
    for (int j = 0; j < rhcore_count; j++) mass += rhcore_weights[j];
    printf("%.17g\n", mass);
}
