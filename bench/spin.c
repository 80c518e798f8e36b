/* spin STEP_NS STEPS: the lateness of a loop that does nothing but wait for its deadlines. */
#include "timing.h"

#include <sys/mman.h>
#include <sys/resource.h>

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    long step = atol(argv[1]), steps = atol(argv[2]);
    int64_t *lateness = new_samples(steps);
    /* What dcrig's loop takes too, where it is allowed. */
    setpriority(PRIO_PROCESS, 0, -20);
    mlockall(MCL_CURRENT);

    int64_t due = now_ns(), now;
    for (long n = 0; n < steps; n++, due += step) {
        while ((now = now_ns()) < due) continue;
        lateness[n] = now - due;
    }
    print_percentiles(lateness, steps);
    return 0;
}
