/* Rotations and poses, with every pair of a few nodes measured. */
#include "support.h"

enum { NODES = 7, EDGES = NODES * (NODES - 1) / 2 };

static int64_t from[EDGES], to[EDGES];

/* Each node is turned by 0.3 more about the x axis than the one before. The first edge is wrong. */
static void one_wrong_edge(void) {
    double measured[EDGES][4] = {{0}}, found[NODES][4], errors[EDGES], threshold, value;
    spectraprox_solver *solver;
    for (int k = 0; k < EDGES; k++) {
        double angle = 0.3 * (double)(to[k] - from[k]) + (k == 0 ? acos(0) : 0);
        measured[k][0] = sin(angle / 2);
        measured[k][3] = cos(angle / 2);
    }
    OK(spectraprox_rotation_sync(&solver, 3, NODES, EDGES, from, to, *measured, NULL, 1, NULL));
    FAILS(spectraprox_get_poses(solver, *found, NULL, NODES, NULL), SPECTRAPROX_ERROR_NO_RESULT, "");
    expect_optimum(solver, 2);
    FAILS(spectraprox_get_poses(solver, *found, NULL, NODES - 1, NULL), SPECTRAPROX_ERROR_BUFFER, "");
    OK(spectraprox_get_poses(solver, *found, NULL, NODES, &value));
    NEAR(value, 2, 1e-7);
    NEAR(found[1][0], sin(0.15), 1e-7);
    OK(spectraprox_get_edge_errors(solver, errors, EDGES, &threshold));
    for (int k = 0; k < EDGES; k++) CHECK((errors[k] > threshold) == (k == 0));
    spectraprox_solver_free(solver);

    /* Least squares spreads the error. */
    OK(spectraprox_rotation_sync(&solver, 3, NODES, EDGES, from, to, *measured, NULL, 0, NULL));
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    OK(spectraprox_get_poses(solver, *found, NULL, NODES, &value));
    NEAR(value, number(solver, "bound"), 1e-5);
    CHECK(found[1][0] > sin(0.25));
    FAILS(spectraprox_get_edge_errors(solver, errors, EDGES, NULL), SPECTRAPROX_ERROR_INPUT, "robust");
    spectraprox_solver_free(solver);

    FAILS(spectraprox_rotation_sync(&solver, 3, NODES - 1, EDGES, from, to, *measured, NULL, 0, NULL),
          SPECTRAPROX_ERROR_SIZE, "below 6");
    FAILS(spectraprox_rotation_sync(&solver, 4, NODES, EDGES, from, to, *measured, NULL, 0, NULL),
          SPECTRAPROX_ERROR_SIZE, "dimension");
    measured[2][3] = 2;
    FAILS(spectraprox_rotation_sync(&solver, 3, NODES, EDGES, from, to, *measured, NULL, 0, NULL),
          SPECTRAPROX_ERROR_INPUT, "edge 2");
}

/* Node k is at (k, k * k), and heads at 0.3 k. */
static void planar_poses(void) {
    double turns[EDGES], steps[EDGES][2], tau[EDGES], headings[NODES], places[NODES][2];
    spectraprox_solver *solver;
    for (int k = 0; k < EDGES; k++) {
        double i = (double)from[k], j = (double)to[k], dx = j - i, dy = j * j - i * i;
        turns[k] = 0.3 * (j - i);
        steps[k][0] = cos(0.3 * i) * dx + sin(0.3 * i) * dy;
        steps[k][1] = cos(0.3 * i) * dy - sin(0.3 * i) * dx;
        tau[k] = 1 + k;
    }
    OK(spectraprox_pose_graph(&solver, 2, NODES, EDGES, from, to, turns, *steps, NULL, tau, NULL));
    CHECK(status_of_solve(solver) == SPECTRAPROX_STATUS_OPTIMAL);
    OK(spectraprox_get_poses(solver, headings, *places, NODES, NULL));
    NEAR(headings[6], 1.8, 1e-6);
    NEAR(places[6][0], 6, 1e-6);
    NEAR(places[6][1], 36, 1e-6);
    spectraprox_solver_free(solver);
    FAILS(spectraprox_pose_graph(&solver, 2, NODES, EDGES, from, to, turns, NULL, NULL, NULL, NULL),
          SPECTRAPROX_ERROR_POINTER, "translations");
}

void test_poses(void) {
    for (int64_t j = 0, k = 0; j < NODES; j++) {
        for (int64_t i = 0; i < j; i++, k++) {
            from[k] = i;
            to[k] = j;
        }
    }
    one_wrong_edge();
    planar_poses();
}
