#include <stdint.h>

/* rows: mode_count + 1 rows of n values, zero but for the last, which holds the finite series.
 * The modes fill the rows from the top and the residue is left in the last.
 * Returns 0, or 1 when out of memory. */
int sift_modes(double *rows, int32_t n, int32_t mode_count, int32_t sifts);
