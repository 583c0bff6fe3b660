/* Compares count_matches with a count of every pair, at sizes around the edges of words and blocks. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "matches.h"

static int wrong_counts(int n, int m, int level_count, double r) {
    double *levels = malloc(level_count * sizeof *levels);
    int64_t *templates = calloc((m + 1) * n, sizeof *templates), *counts = calloc(2 * n, sizeof *counts);
    for (int i = 0; i < level_count; i++) levels[i] = i < level_count - 1 ? (double)i : NAN;
    for (int i = 0; i < n; i++) templates[i] = i * (level_count - 1) / n;
    for (int i = n; i < (m + 1) * n; i++) templates[i] = rand() % (level_count - (i < m * n));
    int wrong = count_matches(levels, level_count, templates, n, m, r, counts);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            int k = 0;
            while (k <= m && fabs(levels[templates[k * n + i]] - levels[templates[k * n + j]]) <= r) k++;
            counts[i] -= k >= m;
            counts[n + i] -= k > m;
        }
        wrong += counts[i] || counts[n + i];
    }
    free(levels);
    free(templates);
    free(counts);
    return wrong;
}

int main(void) {
    int sizes[] = {0, 1, 64, 65, 1024, 1025, 2100}, wrong = 0;
    for (int s = 0; s < 7; s++)
        for (int m = 1; m <= 3; m++)
            wrong += wrong_counts(sizes[s], m, 2, 0) + wrong_counts(sizes[s], m, 9, 1) +
                     wrong_counts(sizes[s], m, 3000, 400);
    printf("%d wrong\n", wrong);
    return 0;
}
