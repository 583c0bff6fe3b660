/* Sano and Sawada's local linear maps. lyapunov.py holds the same in NumPy. */
#include "lyapunov.h"

#include <math.h>
#include <stdlib.h>

/* Where the loader can choose, AVX2 takes four candidates a step. It rounds alike, so the bits are the same. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDEST_VECTORS __attribute__((flatten, target_clones("avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

enum { USUAL_DIMENSION = 4 };

typedef struct {
    const double *states; /* m rows of n, a column a state, sorted by the first row */
    const int64_t *first, *last;
    int64_t n, theiler, k;
    double too_close_squared, widest_squared;
    double *squared; /* this and the next have room for n */
    int64_t *nearest;
} Search;

static double square(double value) { return value * value; }

static double larger_size(double size, double value) { return fabs(value) > size ? fabs(value) : size; }

static int lowest_bit(uint64_t bits) {
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int place = 0;
    for (; !(bits & 1); bits >>= 1) place++;
    return place;
#endif
}

/* How many of the rising values lie below `value`. No branch to mispredict. */
static int64_t place_of(const double *values, int64_t n, double value) {
    int64_t low = 0;
    for (; n > 1; n -= n / 2) low += values[low + n / 2 - 1] < value ? n / 2 : 0;
    return low + (n && values[low] < value);
}

/* Lists, by index, the neighbours whose squared distance is at most `limit`. Returns their number. */
static int64_t gather(const Search *s, int64_t m, const double *state, int64_t time, double limit) {
    const int64_t n = s->n, before = time - s->theiler, after = time + s->theiler;
    const double reach = sqrt(limit) + 1, *states = s->states, too_close = s->too_close_squared;
    const int64_t low = place_of(states, n, state[0] - reach), high = place_of(states, n, state[0] + reach);
    double *restrict squared = s->squared;
    int64_t *restrict nearest = s->nearest;
    if (m == USUAL_DIMENSION)
        for (int64_t j = low; j < high; j++) {
            double sum = 0;
            for (int64_t a = 0; a < m; a++) sum += square(states[a * n + j] - state[a]);
            squared[j] = sum;
        }
    else /* An inner loop of unknown length would keep the outer one from being vectorised. */
        for (int64_t a = 0; a < m; a++)
            for (int64_t j = low; j < high; j++)
                squared[j] = (a ? squared[j] : 0) + square(states[a * n + j] - state[a]);
    /* Most are too far. Marking the rest as bits is a vector loop, which listing them is not. */
    int64_t count = 0;
    for (int64_t start = low; start < high; start += 64) {
        const int64_t size = high - start < 64 ? high - start : 64;
        uint64_t marks = 0;
        for (int64_t b = 0; b < size; b++) marks |= (uint64_t)(squared[start + b] <= limit) << b;
        for (; marks; marks &= marks - 1) {
            const int64_t j = start + lowest_bit(marks);
            const double own = squared[j];
            nearest[count] = j, squared[count] = own;
            count += (own > too_close) & ((s->first[j] < before) | (s->last[j] > after));
        }
    }
    return count;
}

static int64_t count_up_to(const double *values, int64_t n, double limit) {
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++) count += values[i] <= limit;
    return count;
}

/* Keeps the k nearest of the `count` listed, and returns a squared distance that holds just those.
 * Halving the limit costs less than sorting. Equal distances go by index. */
static double keep_nearest(const Search *s, int64_t count, double limit) {
    double low = 0;
    int64_t below = 0, within = count;
    while (within > s->k) {
        const double middle = (low + limit) / 2;
        if (middle <= low || middle >= limit) break;
        const int64_t inside = count_up_to(s->squared, count, middle);
        if (inside < s->k) low = middle, below = inside;
        else limit = middle, within = inside;
    }
    for (int64_t i = 0, kept = 0, places = s->k - below; i < count; i++) {
        const int sure = s->squared[i] <= low, next = !sure & (s->squared[i] <= limit) & (places > 0);
        s->nearest[kept] = s->nearest[i];
        kept += sure | next, places -= next;
    }
    return limit;
}

/* Returns how many it found. `limit` carries the neighbourhood's size from one state to the next as a guess,
 * on which only the speed depends. */
static int64_t find_nearest(const Search *s, int64_t m, const double *state, int64_t time, double *limit) {
    int64_t count;
    for (*limit *= 1.25; (count = gather(s, m, state, time, *limit)) < s->k; *limit *= 2)
        if (*limit >= s->widest_squared) {
            *limit = s->widest_squared;
            return count;
        }
    *limit = keep_nearest(s, count, *limit);
    return s->k;
}

/* Solves gram w = v in place from the upper triangle. The ridge keeps every pivot positive. */
static void solve(double *gram, double *v, int64_t m) {
    for (int64_t a = 0; a < m; a++)
        for (int64_t b = a + 1; b < m; b++) {
            double factor = gram[a * m + b] / gram[a * m + a];
            for (int64_t c = b; c < m; c++) gram[b * m + c] -= factor * gram[a * m + c];
            v[b] -= factor * v[a];
        }
    for (int64_t a = m - 1; a >= 0; a--) {
        for (int64_t b = a + 1; b < m; b++) v[a] -= gram[a * m + b] * v[b];
        v[a] /= gram[a * m + a];
    }
}

/* Maps `tangent` by the least-squares fit from the displacements `before` to those `after`, each `rows` rows
 * of m. `work` has room for m + 1 such rows. Returns the new length. */
static double map_tangent(const double *restrict before, const double *restrict after, int64_t rows, int64_t m,
                          double ridge, double *restrict work, double *restrict tangent) {
    double *gram = work, *mapped = work + m * m, trace = 0, squared = 0;
    for (int64_t a = 0; a < m * m + m; a++) work[a] = 0;
    for (int64_t j = 0; j < rows; j++)
        for (int64_t a = 0; a < m; a++)
            for (int64_t b = 0; b < m; b++) gram[a * m + b] += before[j * m + a] * before[j * m + b];
    for (int64_t a = 0; a < m; a++) trace += gram[a * m + a];
    for (int64_t a = 0; a < m; a++) gram[a * m + a] += ridge * trace;
    solve(gram, tangent, m);
    for (int64_t j = 0; j < rows; j++) {
        double weight = 0;
        for (int64_t a = 0; a < m; a++) weight += before[j * m + a] * tangent[a];
        for (int64_t a = 0; a < m; a++) mapped[a] += weight * after[j * m + a];
    }
    for (int64_t a = 0; a < m; a++) squared += mapped[a] * mapped[a];
    const double length = sqrt(squared);
    for (int64_t a = 0; a < m && squared > 0; a++) tangent[a] = mapped[a] / length;
    return length;
}

/* `room` is for 2 k + m + 3 rows of m. */
static inline void follow(const Search *s, const double *x, const int64_t *times, int64_t count, int64_t m,
                          int64_t delay, double ridge, double *room, double *stretches) {
    double *before = room, *after = before + s->k * m, *state = after + s->k * m, *tangent = state + m;
    double limit = s->widest_squared;
    for (int64_t i = 0; i < count; i++) {
        const double *own = x + times[i];
        if (i == 0 || times[i] != times[i - 1] + delay || stretches[i - 1] == 0)
            for (int64_t a = 0; a < m; a++) tangent[a] = a == m - 1;
        for (int64_t a = 0; a < m; a++) state[a] = own[a * delay];
        const int64_t found = find_nearest(s, m, state, times[i], &limit);
        for (int64_t j = 0; j < found; j++) {
            const double *other = x + s->first[s->nearest[j]];
            for (int64_t a = 0; a < m; a++) {
                before[j * m + a] = other[a * delay] - own[a * delay];
                after[j * m + a] = other[(a + 1) * delay] - own[(a + 1) * delay];
            }
        }
        stretches[i] = found < 2 ? 0 : map_tangent(before, after, found, m, ridge, tangent + m, tangent);
    }
}

WIDEST_VECTORS int stretch_factors(const double *x, const int64_t *first, const int64_t *last, int64_t n,
                                   const int64_t *times, int64_t count, int64_t m, int64_t delay,
                                   int64_t theiler, int64_t k, double too_close, double ridge,
                                   double *stretches) {
    double *states = malloc((size_t)((n + 2 * k + m + 3) * m + n) * sizeof *states);
    int64_t *nearest = malloc((size_t)(n + 1) * sizeof *nearest);
    const int failed = !states || !nearest;
    if (!failed) {
        double *squared = states + n * m, *room = squared + n, largest = 1;
        for (int64_t a = 0; a < m; a++) {
            for (int64_t j = 0; j < n; j++) states[a * n + j] = x[first[j] + a * delay];
            for (int64_t j = 0; j < n; j++) largest = larger_size(largest, states[a * n + j]);
            for (int64_t i = 0; i < count; i++) largest = larger_size(largest, x[times[i] + a * delay]);
        }
        const double widest_squared = 5 * (double)m * largest * largest;
        const Search s = {states, first, last, n, theiler, k, too_close * too_close, widest_squared, squared, nearest};
        /* With a constant, the compiler unrolls the loops over coordinates. */
        if (m == USUAL_DIMENSION) follow(&s, x, times, count, USUAL_DIMENSION, delay, ridge, room, stretches);
        else follow(&s, x, times, count, m, delay, ridge, room, stretches);
    }
    free(states), free(nearest);
    return failed;
}
