#include <stdint.h>

/* x: the series. A state at time t is x[t], x[t + delay], ... (m values); it evolves for `delay` samples.
 * first, last: when each of n candidate states first and last occurs, in the order of x[first].
 * times: `count` states along which a tangent vector is carried. It restarts unless they are `delay` apart.
 * A fit takes the k nearest candidates further away than `too_close` in space and `theiler` in time.
 * stretches: receives the vector's growth factor at each time, or 0 where there is no fit.
 * Returns 0, or 1 when out of memory. */
int stretch_factors(const double *x, const int64_t *first, const int64_t *last, int64_t n,
                    const int64_t *times, int64_t count, int64_t m, int64_t delay,
                    int64_t theiler, int64_t k, double too_close, double ridge, double *stretches);
