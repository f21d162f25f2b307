/* Failures that no input can cause. The linker's --wrap routes two calls through this file. */
#include <errno.h>
#include <stdio.h>
#include <time.h>

#include "support.h"

static int lapack_fails, clock_fails;

typedef int dsyevd(int layout, char job, char part, int n, double *a, int ld, double *values,
                   double *work, int work_len, int *integers, int integers_len);
dsyevd __real_LAPACKE_dsyevd_work;
int __real_clock_gettime(clockid_t clock, struct timespec *time);

int __wrap_LAPACKE_dsyevd_work(int layout, char job, char part, int n, double *a, int ld,
                               double *values, double *work, int work_len, int *integers,
                               int integers_len) {
    if (lapack_fails) return 1;
    return __real_LAPACKE_dsyevd_work(layout, job, part, n, a, ld, values, work, work_len, integers,
                                      integers_len);
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *time) {
    if (!clock_fails) return __real_clock_gettime(clock, time);
    errno = EINVAL;
    return -1;
}

void test_faults(void) {
    spectraprox_options *options = options_with("eigen", "full");
    spectraprox_solver *solver = spiked_pca(20, 1, options);
    int status;

    lapack_fails = 1;
    FAILS(spectraprox_solve(solver, &status), SPECTRAPROX_ERROR_NUMERICAL, "LAPACK");
    lapack_fails = 0;
    CHECK(status == SPECTRAPROX_STATUS_UNSOLVED);
    FAILS(spectraprox_get_number(solver, "gap", &(double){0}), SPECTRAPROX_ERROR_NO_RESULT,
          "solve");
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);

    /* Rust's standard library panics when it cannot read the clock. */
    fputs("The next panic is provoked on purpose.", stderr);
    clock_fails = 1;
    FAILS(spectraprox_solve(solver, &status), SPECTRAPROX_ERROR_INTERNAL, "internal fault");
    clock_fails = 0;
    FAILS(spectraprox_cold_start(solver), SPECTRAPROX_ERROR_INTERNAL, "free it");
    spectraprox_solver_free(solver);

    solver = spiked_pca(20, 1, options);
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    spectraprox_solver_free(solver);
    spectraprox_options_free(options);
}
