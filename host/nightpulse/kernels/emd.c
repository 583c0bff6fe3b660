/* Sifting. emd.py holds the readable definition. */
#include "emd.h"

#include <stdlib.h>
#include <string.h>

enum { FEWEST_TURNS = 3, BLOCK = 4 };

/* Where the loader can choose, AVX2 does a block in one step. It rounds alike, so the bits are the same. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDEST_VECTORS __attribute__((flatten, target_clones("avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

/* One knot of an envelope. Upper and lower knots alternate in one array, so a knot's neighbours are two
 * places away, and the processor overlaps the divisions of the two splines. */
typedef struct {
    double y, width, per_width, slope, factor;
    double bend; /* a sixth of the second derivative */
} Knot;

typedef struct {
    double width, slope, per_pivot, bend;
} Carry;

/* Writes the places of the maxima and minima, which alternate, and returns their number. */
static int32_t find_turns(const double *x, int32_t n, int32_t *at) {
    int32_t count = 0, i = 0;
    while (i < n - 1 && x[i + 1] == x[i]) i++;
    if (i >= n - 1) return 0;
    for (int rising = x[i + 1] > x[i];; rising = !rising) {
        if (rising)
            while (i < n - 1 && x[i + 1] >= x[i]) i++;
        else
            while (i < n - 1 && x[i + 1] <= x[i]) i++;
        if (i == n - 1) return count;
        int32_t first = i;
        while (x[first - 1] == x[i]) first--;
        at[count++] = first + (i - first) / 2;
        i++;
    }
}

/* The same, faster, unless the series has a flat step. `expected` is about how many turns there are. */
static int32_t find_sharp_turns(const double *x, int32_t n, int32_t expected, char *restrict rises, int32_t *at) {
    char flat = 0;
    for (int32_t i = 0; i < n - 1; i++) {
        rises[i] = x[i + 1] > x[i];
        flat |= x[i + 1] == x[i];
    }
    if (flat) return find_turns(x, n, at);
    int32_t count = 0;
    if (expected > n / 16) /* No branch to mispredict. */
        for (int32_t i = 1; i < n - 1; i++) {
            at[count] = i;
            count += rises[i] ^ rises[i - 1];
        }
    else
        for (const char *turn = rises; (turn = memchr(turn, !*turn, (size_t)(rises + n - 1 - turn)));)
            at[count++] = (int32_t)(turn - rises);
    return count;
}

/* The envelope at end knot `end`, whose two nearest turns are `step` and twice `step` places on. */
static double end_value(const double *x, const int32_t *at, int32_t knots, int32_t end, int32_t step,
                        int upper) {
    int32_t inner = end + step, next = inner + step;
    double y = x[at[inner]], own = x[at[end]];
    if (next >= 2 && next < knots - 2) y += (x[at[next]] - y) / (at[next] - at[inner]) * (at[end] - at[inner]);
    return (upper ? own > y : own < y) ? own : y;
}

/* Both natural splines, by the Thomas algorithm. The first two and last two knots are the ends. */
static void fit_envelopes(const double *x, const int32_t *at, int32_t knots, Knot *knot) {
    int even_is_upper = x[at[2]] > x[at[3]];
    for (int32_t k = 2; k < knots - 2; k++) knot[k].y = x[at[k]];
    for (int32_t k = 0; k < 2; k++) {
        int32_t last = knots - 1 - k;
        knot[k].y = end_value(x, at, knots, k, 2, even_is_upper ^ k);
        knot[last].y = end_value(x, at, knots, last, -2, even_is_upper ^ (last & 1));
        knot[last].bend = 0;
    }
    /* What each spline carries from knot to knot stays in registers, and the two swap at every step. */
    Carry own = {0, 0, 0, 0}, other = own;
    for (int32_t k = 0; k < knots - 2; k++) {
        Knot *here = knot + k;
        double width = at[k + 2] - at[k], per_width = 1 / width;
        Carry next = {width, (here[2].y - here->y) * per_width, 0, 0};
        if (k >= 2) {
            next.per_pivot = 1 / (2 * (own.width + width) - own.width * own.width * own.per_pivot);
            next.bend = (next.slope - own.slope - own.width * own.bend) * next.per_pivot;
        }
        here->width = width, here->per_width = per_width, here->slope = next.slope;
        here->factor = width * next.per_pivot, here->bend = next.bend;
        own = other, other = next;
    }
    double own_bend = 0, other_bend = 0;
    for (int32_t k = knots - 3; k >= 2; k--) {
        double bend = knot[k].bend -= knot[k].factor * own_bend;
        own_bend = other_bend, other_bend = bend;
    }
}

/* Between consecutive turns the envelopes' sum is one cubic. Whole blocks are written, so that the loop
 * vectorises: the next piece overwrites the excess, and `sum` has BLOCK spare places. */
static void sum_envelopes(const int32_t *at, int32_t knots, const Knot *knot, const double *ramp, double *sum) {
    double a0 = 0, a1 = 0, a2 = 0, a3 = 0;
    for (int32_t k = 0; k < knots - 2; k++) {
        const Knot *here = knot + k;
        double b0 = here->y, b1 = here->slope - here->width * (2 * here->bend + here[2].bend);
        double b2 = 3 * here->bend, b3 = (here[2].bend - here->bend) * here->per_width;
        if (k) {
            /* The other envelope's piece began one knot earlier: move its origin here. */
            double shift = at[k] - at[k - 1], lead = a3 * shift, inner = a2 + lead;
            double c0 = b0 + a0 + shift * (a1 + shift * inner), c1 = b1 + a1 + shift * (2 * inner + lead);
            double c2 = b2 + inner + 2 * lead, c3 = b3 + a3;
            const double *t = ramp;
            for (double *out = sum + at[k], *stop = sum + at[k + 1]; out < stop; out += BLOCK, t += BLOCK) {
                double block[BLOCK];
                for (int j = 0; j < BLOCK; j++) block[j] = c0 + t[j] * (c1 + t[j] * (c2 + t[j] * c3));
                memcpy(out, block, sizeof block);
            }
        }
        a0 = b0, a1 = b1, a2 = b2, a3 = b3;
    }
    sum[at[knots - 1]] = knot[knots - 1].y + knot[knots - 2].y;
}

WIDEST_VECTORS int sift_modes(double *rows, int32_t n, int32_t mode_count, int32_t sifts) {
    if (n < FEWEST_TURNS + 2) return 0;
    size_t room = (size_t)n + BLOCK;
    double *residue = rows + (size_t)mode_count * n;
    double *sum = malloc(room * sizeof *sum), *ramp = malloc(room * sizeof *ramp);
    int32_t *at = malloc(room * sizeof *at), turns = n;
    Knot *knot = malloc(room * sizeof *knot);
    char *rises = malloc(room);
    int failed = !(rises && sum && ramp && at && knot);
    for (int32_t i = 0; !failed && i < n + BLOCK; i++) ramp[i] = i;
    for (int32_t m = 0; !failed && m < mode_count; m++) {
        double *mode = rows + (size_t)m * n;
        const double *x = residue;
        for (int32_t sift = 0; sift < sifts; sift++, x = mode) {
            turns = find_sharp_turns(x, n, turns, rises, at + 2);
            if (turns < FEWEST_TURNS) break;
            at[0] = at[1] = 0;
            at[turns + 2] = at[turns + 3] = n - 1;
            fit_envelopes(x, at, turns + 4, knot);
            sum_envelopes(at, turns + 4, knot, ramp, sum);
            for (int32_t i = 0; i < n; i++) mode[i] = x[i] - 0.5 * sum[i];
        }
        if (x == residue) break;
        for (int32_t i = 0; i < n; i++) residue[i] -= mode[i];
    }
    free(sum), free(ramp), free(at), free(knot), free(rises);
    return failed;
}
