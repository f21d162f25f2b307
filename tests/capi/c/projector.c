/* The projection, on matrices built from known eigenvectors. */
#include <complex.h>

#include "support.h"

enum { N = 40, LD = N + 2 };

/* Entry (i, k) of a reflection that turns slowly with t: its columns are orthonormal. */
static double basis(double t, int i, int k) {
    double length = 0;
    for (int j = 0; j < N; j++) length += pow(sin(j + t), 2);
    return (i == k) - 2 * sin(i + t) * sin(k + t) / length;
}

/* Eigenvalues 5, 4 and the rest at most 1. At trace 3 they become 2 and 1, with threshold 3. */
static void fill(double t, double *values) {
    double q[N][N];
    for (int at = 0; at < N * N; at++) q[at / N][at % N] = basis(t, at / N, at % N);
    for (int j = 0; j < N; j++)
        for (int i = 0; i < N; i++) {
            values[i + j * LD] = 0;
            for (int k = 0; k < N; k++)
                values[i + j * LD] += (k < 2 ? 5 - k : cos(k)) * q[i][k] * q[j][k];
        }
}

static void follows_a_moving_matrix(void) {
    double values[LD * N], factor[LD * 2], threshold;
    int64_t rank;
    int certificate;
    spectraprox_options *options = options_with("eigen", "iterative");
    spectraprox_projector *projector;
    OK(spectraprox_options_set_number(options, "tol", 1e-10));
    OK(spectraprox_projector_new(&projector, N, options));
    FAILS(spectraprox_projector_get_factor(projector, factor, LD, COUNT(factor)),
          SPECTRAPROX_ERROR_NO_RESULT, "spectraprox_project");
    for (int step = 0; step < 3; step++) {
        const double t = 0.01 * step;
        const int prove = step != 1;
        fill(t, values);
        OK(spectraprox_project(projector, values, LD, 3, prove, &rank, &threshold, &certificate));
        CHECK(certificate ==
              (prove ? SPECTRAPROX_CERTIFICATE_PROVED : SPECTRAPROX_CERTIFICATE_ESTIMATED));
        CHECK(rank == 2);
        NEAR(threshold, 3, 1e-8);
        OK(spectraprox_projector_get_factor(projector, factor, LD, COUNT(factor)));
        for (int i = 0; i < N; i++)
            NEAR(gram(factor, LD, 2, i, 1),
                 2 * basis(t, i, 0) * basis(t, 1, 0) + basis(t, i, 1) * basis(t, 1, 1), 1e-7);
    }
    FAILS(spectraprox_projector_get_factor(projector, factor, LD, LD + N - 1),
          SPECTRAPROX_ERROR_BUFFER, "82 are needed");
    FAILS(spectraprox_project(projector, values, LD, -1, 0, NULL, NULL, NULL),
          SPECTRAPROX_ERROR_OPTION, "trace");
    values[0] = NAN;
    FAILS(spectraprox_project(projector, values, LD, 3, 0, NULL, NULL, NULL),
          SPECTRAPROX_ERROR_NON_FINITE, "row 1, column 1");
    spectraprox_projector_free(projector);
    spectraprox_options_free(options);
}

static void reports_a_rank_that_is_too_small(void) {
    double values[LD * N];
    int64_t rank;
    int certificate;
    spectraprox_options *options = options_with("rank", "1");
    spectraprox_projector *projector;
    fill(0, values);
    OK(spectraprox_projector_new(&projector, N, options));
    OK(spectraprox_project(projector, values, LD, 3, 1, &rank, NULL, &certificate));
    CHECK(rank == 1 && certificate == SPECTRAPROX_CERTIFICATE_FAILED);
    spectraprox_projector_free(projector);
    spectraprox_options_free(options);
}

/* The top eigenvector of this matrix is (1, i), not its conjugate. */
static void complex_matrix(void) {
    const double complex values[] = {2, I, -I, 2};
    double complex factor[2];
    spectraprox_projector *projector;
    OK(spectraprox_projector_new_complex(&projector, 2, NULL));
    OK(spectraprox_project(projector, (const double *)values, 2, 1, 1, NULL, NULL, NULL));
    OK(spectraprox_projector_get_factor(projector, (double *)factor, 2, 4));
    NEAR(cabs(factor[1] * conj(factor[0]) - 0.5 * I), 0, 1e-9);
    spectraprox_projector_free(projector);
}

void test_projector(void) {
    follows_a_moving_matrix();
    reports_a_rank_that_is_too_small();
    complex_matrix();
}
