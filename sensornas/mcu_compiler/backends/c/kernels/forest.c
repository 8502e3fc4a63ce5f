#include "forest.h"

/* `splits` has four bytes for each: a feature, a threshold and two children. A child is a split of the same tree, or
 * ~value for a leaf. `trees` has two bytes for each: its last split, and the class that its leaf's value is added to,
 * or -1 where that value names a class to vote for. */
typedef struct {
    const int8_t *splits, *trees;
    int32_t count, units, gain;
} sn_forest_shape;

/* `sums` has room for one for each class. */
SN_KERNEL void sn_forest(const sn_forest_shape *forest, const int8_t *input, int8_t *output, int32_t *sums) {
    const int8_t *splits = forest->splits, *tree = forest->trees;
    const int8_t *const end = tree + 2 * forest->count;
    int32_t highest = 0;
    SN_ROLLED for (int32_t unit = 0; unit < forest->units; unit++) {
        sums[unit] = 0;
        SN_BARRIER();
    }
    SN_ROLLED do {
        int32_t child = 0;
        SN_ROLLED do {
            const int8_t *const split = splits + 4 * child;
            child = split[2 + ((uint32_t)((int32_t)split[1] - input[(uint8_t)split[0]]) >> 31)];
        } while (child >= 0);
        if (tree[1] < 0) {
            sums[~child]++;
        } else {
            sums[tree[1]] += ~child;
        }
        splits += 4 * (tree[0] + 1);
        tree += 2;
    } while (tree != end);
    SN_ROLLED for (int32_t unit = 0; unit < forest->units; unit++) {
        if (sums[unit] > highest) highest = sums[unit];
    }
    SN_ROLLED for (int32_t unit = 0; unit < forest->units; unit++) {
        output[unit] = sn_logit(forest->gain, highest - sums[unit]);
    }
}
