#include <stdint.h>

/* levels: the series' distinct values, rising; the last may be NaN.
 * templates: m + 1 rows of n indices into levels, a column a template; the first row is sorted.
 * counts: 2 rows of n zeros, to which the matches over m and m + 1 places are added.
 * Returns 0, or 1 when out of memory. */
int count_matches(const double *levels, int64_t level_count, const int64_t *templates, int64_t n,
                  int64_t m, double r, int64_t *counts);
