// MaxCut from C++: bounds and cuts the Petersen graph, given as compressed sparse columns.
#include <spectraprox.h>

#include <cmath>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

using Matrix = std::unique_ptr<spectraprox_matrix, decltype(&spectraprox_matrix_free)>;
using Solver = std::unique_ptr<spectraprox_solver, decltype(&spectraprox_solver_free)>;

void check(int code) {
    if (code != SPECTRAPROX_OK) throw std::runtime_error(spectraprox_last_error());
}

Matrix petersen_graph() {
    // Each edge once: column j lists the neighbours of node j that come after it.
    const std::vector<int64_t> starts{0, 3, 5, 7, 9, 10, 12, 14, 15, 15, 15};
    const std::vector<int64_t> rows{1, 4, 5, 2, 6, 3, 7, 4, 8, 9, 7, 8, 8, 9, 9};
    const std::vector<double> weights(rows.size(), 1.0);
    spectraprox_matrix *matrix;
    check(spectraprox_matrix_sparse(&matrix, 10, starts.data(), rows.data(), weights.data()));
    return {matrix, spectraprox_matrix_free};
}

Solver maxcut(const Matrix &graph) {
    spectraprox_solver *solver;
    check(spectraprox_maxcut(&solver, graph.get(), nullptr));
    return {solver, spectraprox_solver_free};
}

}  // namespace

int main() try {
    const Solver solver = maxcut(petersen_graph());
    std::vector<int> labels(10);
    int status;
    double bound, cut;
    check(spectraprox_solve(solver.get(), &status));
    check(spectraprox_get_number(solver.get(), "bound", &bound));
    check(spectraprox_get_labels(solver.get(), labels.data(), 10, &cut));

    std::cout << spectraprox_status_name(status) << ": no cut exceeds " << bound << ", and ";
    for (const int label : labels) std::cout << label;
    std::cout << " cuts " << cut << '\n';
    const bool right = std::abs(bound - 12.5) < 1e-4 && cut == 12;
    return status == SPECTRAPROX_STATUS_OPTIMAL && right ? 0 : 1;
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
