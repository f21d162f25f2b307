/* Models of one's own, with optima that are known in closed form. */
#include "support.h"

/* Takes over the map. */
static spectraprox_term *term_on(spectraprox_map *map, int penalty, double parameter,
                                 int64_t count, const double *offset) {
    spectraprox_term *term;
    OK(spectraprox_term_new(&term, map, penalty, parameter));
    OK(spectraprox_term_set_offset(term, count, offset));
    spectraprox_map_free(map);
    return term;
}

/* Takes over the term. */
static void expect_of_term(int64_t n, int is_complex, const spectraprox_matrix *cost,
                           spectraprox_term *term, double trace, double optimum) {
    spectraprox_solver *solver;
    OK(spectraprox_of_terms(&solver, n, is_complex, cost, 1, &term, trace, NULL));
    spectraprox_term_free(term);
    expect_optimum(solver, optimum);
    spectraprox_solver_free(solver);
}

/* The diagonal is (t, 1 - t), and its residuals are (t - 2, -t - 1). The cost is t. */
static void every_penalty(void) {
    const double cost[] = {1, 0, 0, 0}, twos[] = {2, 2}, halves[] = {0.5, 0.5}, quarter = 0.25;
    const struct {
        int penalty, negated;
        double parameter;
        const double *offset;
        double optimum;
    } cases[] = {
        {SPECTRAPROX_L1, 0, 0, twos, 3},
        {SPECTRAPROX_L2, 0, 0, twos, sqrt(5)},
        {SPECTRAPROX_SQUARES, 0, 0, twos, 4.875},
        {SPECTRAPROX_HUBER, 0, 0.5, twos, 2.5},
        {SPECTRAPROX_HINGE, 1, 0, twos, 3},
        {SPECTRAPROX_MAXIMUM, 0, 0, twos, -1},
        {SPECTRAPROX_EQUAL, 0, 0, halves, 0.5},
        {SPECTRAPROX_AT_MOST, 0, 0, halves, 0.5},
        {SPECTRAPROX_AT_LEAST, 0, 0, halves, 0.5},
        {SPECTRAPROX_WITHIN, 0, 0, halves, 0.25},
        {SPECTRAPROX_L1_BALL, 0, 0.5, halves, 0.25},
        {SPECTRAPROX_L2_BALL, 0, 0.5, halves, 0.5 - sqrt(0.125)},
    };
    spectraprox_matrix *matrix = dense(2, cost);
    for (int64_t k = 0; k < COUNT(cases); k++) {
        spectraprox_map *map;
        spectraprox_term *term;
        OK(spectraprox_map_diagonal(&map, 2));
        term = term_on(map, cases[k].penalty, cases[k].parameter, 2, cases[k].offset);
        if (cases[k].negated) OK(spectraprox_term_negate(term));
        if (cases[k].penalty == SPECTRAPROX_WITHIN)
            OK(spectraprox_term_set_weights(term, 1, &quarter));
        expect_of_term(2, 0, matrix, term, 1, cases[k].optimum);
    }
    spectraprox_matrix_free(matrix);
}

/* With a trace of 1, |X10| is at most 1/2, and v'Xv at most |v|^2. */
static void every_map(void) {
    const int64_t zero = 0, one = 1, pair = 2;
    const double three = 3, ones[] = {1, 1}, unit_i[] = {0, 1}, phased[] = {1, 0, 0, 1};
    const double far[] = {3, 4}, far_complex[] = {3, 0, 0, 3}, weight = 2;
    spectraprox_map *map;
    spectraprox_term *term;

    OK(spectraprox_map_entries(&map, 2, 1, &one, &zero));
    term = term_on(map, SPECTRAPROX_L1, 0, 1, &three);
    OK(spectraprox_term_set_offset_complex(term, 1, far));
    expect_of_term(2, 1, NULL, term, 1, 4.5);
    OK(spectraprox_map_rows(&map, 2, 1, 1, &zero, &one, &zero, &weight));
    expect_of_term(2, 0, NULL, term_on(map, SPECTRAPROX_L1, 0, 1, &three), 1, 2);
    OK(spectraprox_map_rows_complex(&map, 2, 1, 1, &zero, &one, &zero, unit_i));
    expect_of_term(2, 1, NULL, term_on(map, SPECTRAPROX_L1, 0, 1, &three), 1, 2.5);
    OK(spectraprox_map_quadratic(&map, 2, 1, ones, 2));
    expect_of_term(2, 0, NULL, term_on(map, SPECTRAPROX_L1, 0, 1, &three), 1, 1);
    OK(spectraprox_map_quadratic_complex(&map, 2, 1, phased, 2));
    expect_of_term(2, 1, NULL, term_on(map, SPECTRAPROX_L1, 0, 1, &three), 1, 1);

    /* X u comes nearest to 3 u at u itself. */
    OK(spectraprox_map_product(&map, 2, ones));
    term = term_on(map, SPECTRAPROX_L1, 0, 1, &three);
    OK(spectraprox_term_set_groups(term, 1, &pair));
    expect_of_term(2, 0, NULL, term, 1, 2 * sqrt(2));
    OK(spectraprox_map_product_complex(&map, 2, phased));
    term = term_on(map, SPECTRAPROX_L2, 0, 1, &three);
    OK(spectraprox_term_set_offset_complex(term, 2, far_complex));
    expect_of_term(2, 1, NULL, term, 1, 2 * sqrt(2));
}

/* Sparse PCA with one weight repeated for each entry, and the trace as an equation. */
static void a_sum_agrees_with_the_model_and_warm_starts(void) {
    enum { N = 24 };
    static double values[N * N], weights[N * N], factor[N * N], dual[1 + N * N], ones[N];
    int64_t zeros[N] = {0}, diagonal[N], rank, cold;
    spectraprox_matrix *matrix;
    spectraprox_map *map;
    spectraprox_term *terms[2];
    spectraprox_solver *solver;
    double optimum;

    fill_spiked(N, 1, values, N);
    matrix = dense(N, values);
    OK(spectraprox_sparse_pca(&solver, matrix, 0.2, 1, NULL));
    spectraprox_matrix_free(matrix);
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    optimum = number(solver, "objective");
    spectraprox_solver_free(solver);

    for (int at = 0; at < N * N; at++) values[at] = -values[at], weights[at] = 0.2;
    for (int i = 0; i < N; i++) diagonal[i] = i, ones[i] = 1;
    OK(spectraprox_map_all_entries(&map, N));
    OK(spectraprox_term_new(&terms[0], map, SPECTRAPROX_L1, 0));
    OK(spectraprox_term_set_weights(terms[0], N * N, weights));
    spectraprox_map_free(map);
    OK(spectraprox_map_rows(&map, N, 1, N, zeros, diagonal, diagonal, ones));
    terms[1] = term_on(map, SPECTRAPROX_EQUAL, 0, 1, ones);
    matrix = dense(N, values);
    OK(spectraprox_of_terms(&solver, N, 0, matrix, 2, terms, SPECTRAPROX_DEFAULT_TRACE, NULL));
    expect_optimum(solver, optimum);
    CHECK(integer(solver, "dual_rows") == 1 + N * N && !integer(solver, "conditional"));
    rank = integer(solver, "rank");
    cold = integer(solver, "iterations");
    OK(spectraprox_get_factor(solver, factor, N, N * N));
    OK(spectraprox_get_dual(solver, dual, 0, COUNT(dual)));
    NEAR(dual[0], -optimum, 1e-4);
    spectraprox_solver_free(solver);

    OK(spectraprox_of_terms(&solver, N, 0, matrix, 2, terms, SPECTRAPROX_DEFAULT_TRACE, NULL));
    OK(spectraprox_warm_start(solver, rank, factor, N, dual, 0));
    expect_optimum(solver, optimum);
    CHECK(2 * integer(solver, "iterations") < cold);
    spectraprox_solver_free(solver);
    spectraprox_matrix_free(matrix);
    spectraprox_term_free(terms[0]);
    spectraprox_term_free(terms[1]);
}

static void mistakes(void) {
    const int64_t below = -1, beyond = 2;
    const double negative = -1, not_a_number = NAN, skew[] = {1, 2, 3, 1};
    spectraprox_map *map;
    spectraprox_term *term, *none = NULL;
    spectraprox_solver *solver;

    FAILS(spectraprox_map_entries(&map, 2, 1, &below, &below), SPECTRAPROX_ERROR_SIZE, "rows[0]");
    FAILS(spectraprox_map_entries(&map, 2, 1, &beyond, &beyond), SPECTRAPROX_ERROR_SIZE, "outside");
    FAILS(spectraprox_map_product(&map, 2, NULL), SPECTRAPROX_ERROR_POINTER, "`u`");
    FAILS(spectraprox_map_quadratic(&map, 2, 2, skew, 1), SPECTRAPROX_ERROR_SIZE, "leading");
    CHECK(map == NULL);
    OK(spectraprox_map_all_entries(&map, 2));
    FAILS(spectraprox_term_new(&term, map, 99, 0), SPECTRAPROX_ERROR_INPUT, "no penalty 99");
    FAILS(spectraprox_term_new(&term, map, SPECTRAPROX_L1, 2), SPECTRAPROX_ERROR_INPUT, "weight");
    OK(spectraprox_term_new(&term, map, SPECTRAPROX_L1, 0));
    FAILS(spectraprox_term_set_weights(term, 1, &negative), SPECTRAPROX_ERROR_INPUT, "concave");
    FAILS(spectraprox_term_set_weights(term, 3, skew), SPECTRAPROX_ERROR_SIZE, "3 weights for 4");
    FAILS(spectraprox_term_set_offset(term, 4, skew), SPECTRAPROX_ERROR_INPUT, "Hermitian");
    FAILS(spectraprox_term_set_offset(term, 1, &not_a_number), SPECTRAPROX_ERROR_NON_FINITE, "");
    FAILS(spectraprox_of_terms(&solver, 3, 0, NULL, 1, &term, 1, NULL), SPECTRAPROX_ERROR_SIZE,
          "term 1");
    FAILS(spectraprox_of_terms(&solver, 2, 0, NULL, 1, &none, 1, NULL), SPECTRAPROX_ERROR_POINTER,
          "term");
    FAILS(spectraprox_of_terms(&solver, 2, 0, NULL, 0, NULL, 1, NULL), SPECTRAPROX_ERROR_INPUT,
          "no term");
    spectraprox_map_free(map);
    /* The calls that failed left it as it was. */
    expect_of_term(2, 0, NULL, term, 1, 1);
}

/* Three measurements of one variable, of which the last is an outlier. */
static void losses(void) {
    const double vectors[] = {1, 1, 1}, phased[] = {0, 1, 1, 0, 0, -1}, rhs[] = {1, 1, 10};
    spectraprox_solver *solver;
    OK(spectraprox_least_squares_loss(&solver, 1, 3, 1, vectors, 1, rhs, 0, SPECTRAPROX_L1, 0,
                                      SPECTRAPROX_DEFAULT_TRACE, NULL));
    expect_optimum(solver, 9);
    spectraprox_solver_free(solver);
    /* At X = 1.5 the slopes 0.5, 0.5 and -1 cancel. */
    OK(spectraprox_least_squares_loss_complex(&solver, 1, 3, 1, phased, 1, rhs, 0, SPECTRAPROX_HUBER,
                                              1, SPECTRAPROX_DEFAULT_TRACE, NULL));
    expect_optimum(solver, 8.25);
    spectraprox_solver_free(solver);
    FAILS(spectraprox_least_squares_loss(&solver, 1, 3, 1, vectors, 1, rhs, 0, SPECTRAPROX_HINGE, 0,
                                         1, NULL),
          SPECTRAPROX_ERROR_OPTION, "SPECTRAPROX_HUBER");
}

void test_terms(void) {
    every_penalty();
    every_map();
    a_sum_agrees_with_the_model_and_warm_starts();
    mistakes();
    losses();
}
