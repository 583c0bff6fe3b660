/* Sifts noise, staircases, zigzags, tones and constants of every short length, in buffers of exact size. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "emd.h"

enum { MODES = 8, LONGEST = 300 };

int main(void) {
    int wrong = 0;
    for (int n = 0; n <= LONGEST; n++)
        for (int kind = 0; kind < 5; kind++) {
            double x[LONGEST], *rows = calloc((size_t)(MODES + 1) * n, sizeof *rows);
            for (int i = 0; i < n; i++) {
                double kinds[] = {rand() / (double)RAND_MAX, rand() % 3, i % 2, sin(i / 9.0), 1};
                rows[MODES * n + i] = x[i] = kinds[kind];
            }
            wrong += sift_modes(rows, n, MODES, 10);
            for (int i = 0; i < n; i++) {
                for (int m = 0; m <= MODES; m++) x[i] -= rows[m * n + i];
                wrong += !(fabs(x[i]) < 1e-12);
                if (kind == 2 && n >= 5) wrong += fabs(rows[i] - (i % 2 - 0.5)) > 1e-12;
            }
            free(rows);
        }
    printf("%d wrong\n", wrong);
    return 0;
}
