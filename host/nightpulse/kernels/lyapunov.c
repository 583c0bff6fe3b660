/* Sano and Sawada's local linear maps. lyapunov.py holds the same in NumPy. */
#include "lyapunov.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    double squared;
    int64_t index;
} Neighbour;

typedef struct {
    const double *states; /* n rows of m, sorted by the first column */
    const int64_t *first, *last;
    int64_t n, m, theiler, k;
    double too_close_squared;
} Candidates;

static int64_t first_not_below(const Candidates *c, double value) {
    int64_t low = 0, high = c->n;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (c->states[middle * c->m] < value) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* Equal distances go by index, so that the order of the search does not matter. */
static int nearer(Neighbour a, Neighbour b) {
    return a.squared < b.squared || (a.squared == b.squared && a.index < b.index);
}

/* Walks outwards along the first coordinate until that alone is too far. Returns how many it found. */
static int64_t find_nearest(const Candidates *c, const double *state, int64_t time, Neighbour *nearest) {
    enum { RUN = 16 };
    const int64_t m = c->m, above = first_not_below(c, state[0]);
    int64_t next[2] = {above - 1, above}, found = 0;
    double limit = HUGE_VAL;
    for (int side = 0; next[0] >= 0 || next[1] < c->n; side = !side) {
        int64_t j = next[side];
        for (int run = 0; run < RUN && j >= 0 && j < c->n; run++, j += side ? 1 : -1) {
            const double *other = c->states + j * m;
            Neighbour it = {(other[0] - state[0]) * (other[0] - state[0]), j};
            if (it.squared > limit) {
                j = side ? c->n : -1;
                break;
            }
            for (int64_t a = 1; a < m; a++) it.squared += (other[a] - state[a]) * (other[a] - state[a]);
            if (it.squared > limit || it.squared <= c->too_close_squared) continue;
            if (c->first[j] >= time - c->theiler && c->last[j] <= time + c->theiler) continue;
            if (found == c->k && !nearer(it, nearest[found - 1])) continue;
            int64_t place = found < c->k ? found++ : found - 1;
            for (; place > 0 && nearer(it, nearest[place - 1]); place--) nearest[place] = nearest[place - 1];
            nearest[place] = it;
            if (found == c->k) limit = nearest[found - 1].squared;
        }
        next[side] = j;
    }
    return found;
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

/* Turns `rows` displacements into weights, such that their weighted sum best rebuilds `tangent`. */
static void weigh(const double *displacements, int64_t rows, int64_t m, double ridge, double *gram,
                  double *tangent, double *weights) {
    double trace = 0;
    for (int64_t a = 0; a < m; a++) {
        for (int64_t b = a; b < m; b++) {
            double sum = 0;
            for (int64_t j = 0; j < rows; j++) sum += displacements[j * m + a] * displacements[j * m + b];
            gram[a * m + b] = sum;
        }
        trace += gram[a * m + a];
    }
    for (int64_t a = 0; a < m; a++) gram[a * m + a] += ridge * trace;
    solve(gram, tangent, m);
    for (int64_t j = 0; j < rows; j++) {
        weights[j] = 0;
        for (int64_t a = 0; a < m; a++) weights[j] += displacements[j * m + a] * tangent[a];
    }
}

int stretch_factors(const double *x, const int64_t *first, const int64_t *last, int64_t n,
                    const int64_t *times, int64_t count, int64_t m, int64_t delay,
                    int64_t theiler, int64_t k, double too_close, double ridge, double *stretches) {
    double *states = malloc((size_t)((n + k + m + 2) * m + k) * sizeof *states);
    Neighbour *nearest = malloc((size_t)k * sizeof *nearest);
    if (!states || !nearest) {
        free(states);
        free(nearest);
        return 1;
    }
    double *displacements = states + n * m, *gram = displacements + k * m, *state = gram + m * m;
    double *tangent = state + m, *weights = tangent + m;
    for (int64_t j = 0; j < n; j++)
        for (int64_t a = 0; a < m; a++) states[j * m + a] = x[first[j] + a * delay];
    const Candidates candidates = {states, first, last, n, m, theiler, k, too_close * too_close};

    for (int64_t i = 0; i < count; i++) {
        const int64_t time = times[i];
        if (i == 0 || time != times[i - 1] + delay || stretches[i - 1] == 0)
            for (int64_t a = 0; a < m; a++) tangent[a] = a == m - 1;
        for (int64_t a = 0; a < m; a++) state[a] = x[time + a * delay];
        const int64_t found = find_nearest(&candidates, state, time, nearest);
        stretches[i] = 0;
        if (found < 2) continue;
        for (int64_t j = 0; j < found; j++)
            for (int64_t a = 0; a < m; a++)
                displacements[j * m + a] = states[nearest[j].index * m + a] - state[a];
        weigh(displacements, found, m, ridge, gram, tangent, weights);
        double squared = 0;
        for (int64_t a = 0; a < m; a++) {
            const double *later = x + delay + a * delay;
            double sum = 0;
            for (int64_t j = 0; j < found; j++) sum += weights[j] * (later[first[nearest[j].index]] - later[time]);
            tangent[a] = sum;
            squared += sum * sum;
        }
        stretches[i] = sqrt(squared);
        for (int64_t a = 0; a < m && squared > 0; a++) tangent[a] /= stretches[i];
    }
    free(states);
    free(nearest);
    return 0;
}
