/* The values within r of a level are a run of neighbouring levels. So, with the set of a block's
 * templates that lie below each level, those that match at one place are the difference of two sets,
 * and those that match at every place are an intersection, taken 64 templates at a time. */
#include "matches.h"

#include <stdlib.h>
#include <string.h>

enum { WORDS = 16, BLOCK = 64 * WORDS };

typedef struct { uint64_t words[WORDS]; } Set;
typedef struct { int64_t from, to; } Run;

static int64_t size_of(const Set *set) {
    uint64_t total = 0;
    for (int w = 0; w < WORDS; w++) {
        uint64_t v = set->words[w];
        v -= (v >> 1) & 0x5555555555555555u;
        v = (v & 0x3333333333333333u) + ((v >> 2) & 0x3333333333333333u);
        total += (v + (v >> 4)) & 0x0f0f0f0f0f0f0f0fu; /* At most 8 * WORDS in each byte. */
    }
    total = (total & 0x00ff00ff00ff00ffu) + ((total >> 8) & 0x00ff00ff00ff00ffu);
    return (int64_t)((total * 0x0001000100010001u) >> 48);
}

/* Subtracts as the twin does, so that distances of exactly r fall on the same side. */
static void find_runs(const double *levels, int64_t count, double r, Run *runs) {
    int64_t from = 0, to = 0;
    for (int64_t i = 0; i < count; i++) {
        while (from < i && !(levels[i] - levels[from] <= r)) from++;
        while (to < count && levels[to] - levels[i] <= r) to++;
        runs[i].from = from;
        runs[i].to = to;
    }
}

/* Afterwards sets[set_at[level]] holds the block's templates that lie below that level. */
static void index_block(const int64_t *block, int size, int64_t level_count, uint16_t *set_at, Set *sets) {
    memset(set_at, 0, (size_t)(level_count + 1) * sizeof *set_at);
    for (int i = 0; i < size; i++) set_at[block[i] + 1] = 1;
    int last = 0;
    for (int64_t level = 1; level <= level_count; level++) set_at[level] = (uint16_t)(last += set_at[level]);
    memset(sets, 0, (size_t)(last + 1) * sizeof *sets);
    for (int i = 0; i < size; i++) sets[set_at[block[i] + 1]].words[i / 64] |= (uint64_t)1 << (i % 64);
    for (int s = 0; s < last; s++)
        for (int w = 0; w < WORDS; w++) sets[s + 1].words[w] |= sets[s].words[w];
}

int count_matches(const double *levels, int64_t level_count, const int64_t *templates, int64_t n,
                  int64_t m, double r, int64_t *counts) {
    Run *runs = calloc((size_t)level_count + 1, sizeof *runs);
    Run *near = calloc((size_t)n + 1, (size_t)(m + 1) * sizeof *near);
    uint16_t *set_at = calloc((size_t)level_count + 1, (size_t)(m + 1) * sizeof *set_at);
    Set *sets = calloc(BLOCK + 1, (size_t)(m + 1) * sizeof *sets);
    int failed = !runs || !near || !set_at || !sets;
    if (!failed) {
        find_runs(levels, level_count, r, runs);
        /* Looked up once and laid out by template, since every block reads them again in that order. */
        for (int64_t i = 0; i < n; i++)
            for (int64_t place = 0; place <= m; place++)
                near[i * (m + 1) + place] = runs[templates[place * n + i]];
    }

    int64_t first = 0, end = 0; /* The templates whose first value is near any in the block. */
    for (int64_t start = 0; start < n && !failed; start += BLOCK) {
        int size = n - start < BLOCK ? (int)(n - start) : BLOCK;
        while (first < n && runs[templates[first]].to <= templates[start]) first++;
        while (end < n && runs[templates[end]].from <= templates[start + size - 1]) end++;
        for (int64_t place = 0; place <= m; place++)
            index_block(templates + place * n + start, size, level_count, set_at + place * (level_count + 1),
                        sets + place * (BLOCK + 1));
        for (int64_t i = first; i < end; i++) {
            Set alike;
            memset(&alike, 0xff, sizeof alike);
            for (int64_t place = 0; place <= m; place++) {
                const uint16_t *at = set_at + place * (level_count + 1);
                const Set *own = sets + place * (BLOCK + 1);
                Run run = near[i * (m + 1) + place];
                const Set *below = &own[at[run.from]], *upto = &own[at[run.to]];
                for (int w = 0; w < WORDS; w++) alike.words[w] &= upto->words[w] & ~below->words[w];
                if (place >= m - 1) counts[(place - (m - 1)) * n + i] += size_of(&alike);
            }
        }
    }
    free(runs);
    free(near);
    free(set_at);
    free(sets);
    return failed;
}
