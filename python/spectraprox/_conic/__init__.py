"""From the conic form that CVXPY hands over to a problem for the solver, and back.

| module | job |
|---|---|
| `form` | reads the conic form into a `table`, and maps a solution back |
| `residue` | tells rounding residue from small data |
| `blocks` | the semidefinite matrices as diagonal blocks of one X |
| `table` | the program as affine rows, with a record that undoes each change |
| `substitution` | removes the variables that equations define |
| `folding` | turns epigraph variables back into penalties |
| `lifting` | turns cones into further blocks, where they do not fold |
| `as_sdp`, `as_terms`, `all_entries` | pose a table for the solver |
| `routes` | chooses among those, and solves |
"""
