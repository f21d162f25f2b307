"""`impute` as a scikit-learn transformer."""

import numbers
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._estimator import Estimator, Matrix, OneToOneFeatureMixin, check_is_fitted
from ._result import Result


class RowModel(NamedTuple):
    """What fills a new row. All but `scales` are of the scaled table."""

    # For each column its centre, its scale, and the lowest and highest value that a gap may get.
    scales: Matrix
    # The columns' part of the solution's factor, and its λ.
    right: Matrix
    weight: float
    loss: str
    huber_threshold: float | None
    row_effects: bool
    # The mean and the covariance.
    refit: tuple[Matrix, Matrix] | None
    is_robust: bool
    refit_share: float


class Imputer(OneToOneFeatureMixin, Estimator):  # type: ignore[misc]
    """Fills the gaps of a noisy table, which NaN or a mask marks, from the patterns in its columns.

    It scales the columns, and minimises λ‖L‖_* + Σ loss(M − L − effects). Held-out cells choose
    every parameter that is None.

    Parameters
    ----------
    lambda_ : float, optional
        The weight of the nuclear norm.
    loss : {"squared", "huber", "l1"}, optional
        What a residual costs. The last two resist outliers.
    row_effects : bool, optional
        Whether each row has an unpenalised offset, as each column does.
    refit : bool, optional
        Whether to fill the gaps from a covariance of the columns, which undoes the shrinking.
    random_state : int
        Decides which cells are held out.
    tol, max_iters, time_limit, threads, progress
        As in `spectraprox.solve`.

    Attributes
    ----------
    validation_error_, column_mean_error_ : float
        How far off a filled cell is expected to be, and a column mean, in units of `scale_`. They
        are NaN if the table is too small to hold cells out.
    outliers_ : ndarray of bool, of shape (n_samples, n_features)
        The observed cells that the rest of their row does not bear out. `transform` keeps them.
    centre_, scale_ : ndarray of shape (n_features,)
        A robust location and spread of each column.
    lambda_used_, loss_, row_effects_, refit_
        As given or chosen.
    objective_, bound_, gap_ : float
        Of the low-rank fit. Its bound is proved, while the refit is only validated.
    status_, n_iter_, warnings_
        Of the solve.
    """

    # Pickles name the public module.
    __module__ = "spectraprox.estimators"

    outliers_: NDArray[np.bool_]
    _row_model: dict[str, Any]

    def __init__(
        self,
        *,
        lambda_: float | None = None,
        loss: str | None = None,
        row_effects: bool | None = None,
        refit: bool | None = None,
        random_state: int = 0,
        tol: float = 1e-6,
        max_iters: int = 100_000,
        time_limit: float | None = None,
        threads: int = 1,
        progress: bool = False,
    ) -> None:
        self.lambda_ = lambda_
        self.loss = loss
        self.row_effects = row_effects
        self.refit = refit
        self.random_state = random_state
        self.tol = tol
        self.max_iters = max_iters
        self.time_limit = time_limit
        self.threads = threads
        self.progress = progress

    def fit(self, X: Any, y: Any = None) -> Self:
        """Finds the patterns of X, which has one sample a row."""
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Matrix:
        """X with its observed cells as given, and its gaps filled."""
        return self._fit(X).array("filled")

    def transform(self, X: Any) -> Matrix:
        """The same for any rows of these columns. No row affects another."""
        check_is_fitted(self)
        table = self._checked(X, reset=False, dtype=np.float64)
        return _native.fill_rows(RowModel(**self._row_model), table).reshape(table.shape)

    def _fit(self, X: Any) -> Result:
        values = self._checked(X, dtype=np.float64)
        if not isinstance(self.random_state, numbers.Integral | None):
            raise TypeError(f"random_state is {self.random_state!r}; give a whole number")
        chosen = {name: getattr(self, name) for name in ("lambda_", "loss", "row_effects", "refit")}
        result = self._solve("impute", values, X, split_seed=self.random_state, **chosen)
        answer, scales = result.answer, result.array("columns")[:, 1:5]
        scales[:, 2:] = np.where(np.isnan(scales[:, 2:]), [-np.inf, np.inf], scales[:, 2:])
        self.centre_, self.scale_ = scales[:, 0].copy(), scales[:, 1].copy()
        self.validation_error_, self.column_mean_error_ = (
            np.nan if answer[name] is None else answer[name]
            for name in ("validation_error", "column_mean_error")
        )
        self.outliers_ = self._outlier_flags(result, values.shape)
        self.lambda_used_, self.loss_ = result.report["lambda"], answer["loss"]
        self.row_effects_, self.refit_ = answer["effects"] == "both", answer["refit"] != "none"
        self.objective_, self.bound_, self.gap_ = result.objective, result.bound, result.gap
        refit = result.array("refit") if self.refit_ else None
        # As a dict, so that a pickle holds no private class.
        self._row_model = RowModel(
            scales,
            result.factor[len(values) :].copy(),
            self.lambda_used_,
            self.loss_,
            answer["huber_threshold"],
            self.row_effects_,
            None if refit is None else (refit[:, 0], refit[:, 1:]),
            answer["refit"] == "robust",
            answer["refit_share"],
        )._asdict()
        self._warn_unless_optimal(self.gap_)
        return result
