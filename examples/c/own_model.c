/* A model of your own from C: recovers a signal x from the squares (v'x)^2, one in twenty of which
 * is garbage, by minimising the sum of |v'Xv - b| over positive semidefinite X.
 *
 *   cc own_model.c $(pkg-config --static --cflags --libs spectraprox) -o own_model
 */
#include <spectraprox.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 20, M = 10 * N };

static void check(int code) {
    if (code == SPECTRAPROX_OK) return;
    fprintf(stderr, "%s: %s\n", spectraprox_error_message(code), spectraprox_last_error());
    exit(EXIT_FAILURE);
}

static double magnitude(double value) { return value < 0 ? -value : value; }

/* From -1 to 1. */
static double uniform(void) { return 2.0 * rand() / RAND_MAX - 1; }

int main(void) {
    static double signal[N], vectors[N * M], measured[M], factor[N * N];
    spectraprox_map *map;
    spectraprox_term *misfit;
    spectraprox_solver *solver;
    double sign, error = 0;
    int status, right;

    for (int i = 0; i < N; i++) signal[i] = uniform();
    for (int k = 0; k < M; k++) {
        double overlap = 0;
        for (int i = 0; i < N; i++) {
            vectors[i + k * N] = uniform();
            overlap += vectors[i + k * N] * signal[i];
        }
        measured[k] = k % 20 == 0 ? 50 : overlap * overlap;
    }

    /* A term is a map, a penalty and an offset. There is no linear cost, and the trace is free. */
    check(spectraprox_map_quadratic(&map, N, M, vectors, N));
    check(spectraprox_term_new(&misfit, map, SPECTRAPROX_L1, 0));
    check(spectraprox_term_set_offset(misfit, M, measured));
    check(spectraprox_of_terms(&solver, N, 0, NULL, 1, &misfit, SPECTRAPROX_DEFAULT_TRACE, NULL));
    spectraprox_term_free(misfit);
    spectraprox_map_free(map);

    check(spectraprox_solve(solver, &status));
    check(spectraprox_get_factor(solver, factor, N, N * N));
    spectraprox_solver_free(solver);

    /* The first column of the factor is x or -x. */
    sign = factor[0] * signal[0] < 0 ? -1 : 1;
    for (int i = 0; i < N; i++) error += magnitude(sign * factor[i] - signal[i]) / N;
    right = status == SPECTRAPROX_STATUS_OPTIMAL && error < 1e-4;
    printf("%s, mean error %.1e: %s\n", spectraprox_status_name(status), error,
           right ? "ok" : "wrong answer");
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
