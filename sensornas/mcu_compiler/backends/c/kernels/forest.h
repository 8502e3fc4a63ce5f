#include "platform.h"

/* The empty assembly keeps a leaf as one addition in place. Without it, a compiler copies the sums at every branch. */
#if defined(__GNUC__)
#define SN_LEAF(sum, amount) __asm__ volatile("" : "=r"(sum) : "0"(sum + amount))
#else
#define SN_LEAF(sum, amount) sum += amount
#endif

/* Of a class whose sum is `lead` below the highest. */
SN_INLINE int8_t sn_logit(int32_t gain, int32_t lead) {
    const int32_t behind = (gain * lead + 255) >> 8;
    return (int8_t)(behind > 255 ? INT8_MIN : INT8_MAX - behind);
}
