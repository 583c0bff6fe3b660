/* A geometric series stretches every displacement by its ratio, at any size of problem. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lyapunov.h"

int main(void) {
    int wrong = 0;
    for (int64_t n = 1; n < 60; n++)
        for (int64_t m = 1; m <= 5; m++)
            for (int64_t delay = 1; delay <= 3; delay++) {
                const int64_t length = n + m * delay, count = (n - 1) / delay + 1, k = 2 + n % 20;
                double *x = malloc(length * sizeof *x), *stretches = malloc(count * sizeof *stretches);
                int64_t *first = malloc(n * sizeof *first), *times = malloc(count * sizeof *times);
                for (int64_t i = 0; i < length; i++) x[i] = pow(1.1, i);
                for (int64_t i = 0; i < n; i++) first[i] = i;
                for (int64_t i = 0; i < count; i++) times[i] = i * delay;
                wrong += stretch_factors(x, first, first, n, times, count, m, delay, 0, k, 0, 1e-6, stretches);
                for (int64_t i = 1; i < count; i++)
                    wrong += !(fabs(stretches[i] - (n > 2 ? pow(1.1, delay) : 0)) < 1e-4);
                /* A Theiler window as long as the series leaves no neighbour. */
                wrong += stretch_factors(x, first, first, n, times, count, m, delay, n, k, 0, 1e-6, stretches);
                for (int64_t i = 0; i < count; i++) wrong += stretches[i] != 0;
                free(x);
                free(stretches);
                free(first);
                free(times);
            }
    printf("%d wrong\n", wrong);
    return 0;
}
