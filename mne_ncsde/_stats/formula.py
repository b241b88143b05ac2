"""Building a design from a formula and a table, with checks of both."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.labels import warn_of_spellings
from .._utils.logging import warn
from .._utils.validation import import_extra, suggestion
from .._utils.wording import list_names
from .design import Design, basis, rank, without
from .linear_model import Model
from .term import INTERCEPT, Term

_MIN_UNITS = 6  # with fewer, there are too few sign flips to reach p = 0.05
_MIN_IN_A_LEVEL = 3
# Units beyond those that the model uses up. Three against three cannot reach p = 0.05.
_SPARE_BETWEEN, _SPARE_WITHIN = 4, 2


def build_design(
    table: Any, formula: str, test: str | None, units: np.ndarray
) -> tuple[Design, Term]:
    """Return the design that tests one term of a right-hand side on a data frame."""
    formulaic = import_extra("formulaic", "stats", "A formula")
    parsed = _parse(formulaic, formula)
    table = _usable_columns(table, sorted(_columns_in(parsed, table)))
    table = _with_wide_numbers(table, parsed)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
            matrix = formulaic.model_matrix(
                parsed, table, context={}, na_action="raise"
            )
    except formulaic.errors.DataMismatchWarning as error:
        raise ValueError(
            f"The levels in {formula!r} omit some that the data have, whose rows would "
            "count as the reference. List them all, or leave those rows out by a query."
        ) from error
    except (formulaic.errors.FormulaicError, ValueError) as error:
        raise ValueError(
            f"The formula {formula!r} cannot be applied to the metadata: {error}"
        ) from error
    values = matrix.to_numpy(float)
    if not np.isfinite(values).all():
        raise ValueError(f"The formula {formula!r} gives infinite values. Check them.")
    terms = {_name(term): term for term in matrix.model_spec.term_indices}
    columns = {name: matrix.model_spec.term_indices[terms[name]] for name in terms}
    name = _find_term(test, list(terms))
    if INTERCEPT in columns and name != INTERCEPT:
        # Centre the variables. The intercept absorbs their origin, and a large origin
        # would otherwise cost precision.
        slopes = [
            columns[label]
            for label, term in terms.items()
            if label != INTERCEPT and not _has_factor(term, matrix.model_spec)
        ]
        values = values.copy()
        for places in slopes:
            values[:, places] -= values[:, places].mean(0)
    _check_not_confounded(values, columns, name)
    _warn_of_interactions(name, matrix, columns)
    design = Design.of(
        values[:, columns[name]], np.delete(values, columns[name], 1), units
    )
    names = [str(matrix.columns[column]) for column in columns[name]]
    term = _describe(name, names, table, terms[name], matrix.model_spec)
    _warn_of_missing_terms(term, design, list(terms))
    return design, term


def check_enough(design: Design, term: Term, known: np.ndarray, noun: str) -> None:
    """Refuse a design with too few participants or trials for any test to succeed."""
    model = Model.of(design.of_rows(known).merged)
    if not model.is_estimable[0]:
        raise ValueError(
            f"Some contrast of {term.name} cannot be estimated. It lies between "
            "participants, where the other terms determine it, or no row with data "
            "informs it. Take a term out of the formula, or leave a level out."
        )
    n_units = int(model.informative_units.sum())
    which = f" in whom {term.name} varies" if design.within else ""
    n_spare = _SPARE_WITHIN if design.within else _SPARE_BETWEEN
    n_used = n_units - model.n_spare_units + design.term.shape[1]
    n_needed = max(_MIN_UNITS, n_used + n_spare)
    if n_units < n_needed:
        raise ValueError(
            f"Too few {noun} to test {term.name}: {n_units}{which}, where this model "
            f"needs {n_needed}. Add {noun}, or take terms out of the formula."
        )
    if design.directions is not None:
        columns = model.term[0] @ design.directions[0]
        n_paired = np.count_nonzero(model.design.unit_sums(abs(columns)).sum(1) > 1e-6)
        if n_paired < _MIN_IN_A_LEVEL:
            raise ValueError(
                f"Too few {noun} to test {term.name}: {n_paired} in whom it varies, "
                f"where {_MIN_IN_A_LEVEL} are needed."
            )
    for level, rows in term.cells().items():
        count = len(set(design.units[rows & known]))
        if count < _MIN_IN_A_LEVEL:
            raise ValueError(
                f"Too few {noun} with {term.name} = {level}: {count}, where "
                f"{_MIN_IN_A_LEVEL} are needed. Leave that level out, or merge it."
            )


def _parse(formulaic: Any, formula: str) -> Any:
    if not isinstance(formula, str) or "~" in formula or "|" in formula:
        raise ValueError(
            "The formula is a right-hand side alone, such as 'group + age'; got "
            f"{formula!r}. The spectra are its left side, and the metadata's column "
            "subject stands in for random effects."
        )
    try:
        return formulaic.Formula(formula)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        cause = str(error).splitlines()[0].rstrip(".")
        raise ValueError(
            f"The formula {formula!r} cannot be read: {cause}. "
            "Put names with spaces or signs in `backticks`."
        ) from error


def _columns_in(part: Any, table: Any) -> set[str]:
    """Return a formula's variables; formulaic misses some, and cuts others at dots."""
    if hasattr(part, "expr"):  # a single factor
        factors = [part]
    else:
        factors = [factor for term in part for factor in term.factors]
    known = set(map(str, table.columns))
    names = set()
    for factor in factors:
        if factor.eval_method.value == "lookup":
            names.add(factor.expr)
            continue
        quoted = re.findall("`(.*?)`", factor.expr)
        code = re.sub("`.*?`", "", factor.expr)
        words = set(re.findall(r"[^\W\d]\w*(?![\w(.='])", code))
        named = {str(variable) for variable in factor.required_variables}
        names |= {*quoted, *(words & known), *(name for name in named if name in code)}
    return names


def _usable_columns(table: Any, names: list[str]) -> Any:
    """Return these columns, with the non-numeric ones converted to factors."""
    known = [str(column) for column in table.columns]
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"The metadata have no column {unknown[0]!r}."
            f"{suggestion(unknown[0], known)} "
            f"The columns are: {list_names(known, 30) or 'none'}."
        )
    if "subject" in names:
        raise ValueError(
            "The formula contains subject, but the model accounts for participants in "
            "any case. Leave subject out of the formula."
        )
    table = table.rename(columns=str)[names].copy()
    for name in names:
        if (missing := table[name].isna()).any():
            raise ValueError(
                f"{name} is missing for {list_names([*map(str, table.index[missing])])}"
                f'. Fill it in, or leave those out by the query "{name}.notna()".'
            )
        if table[name].nunique() < 2:
            raise ValueError(
                f"{name} is {table[name].iloc[0]} throughout. Take it out of the "
                "formula."
            )
        if table[name].dtype.kind not in "iuf":
            warn_of_spellings(name, table[name])
            table[name] = _as_factor(table[name])
    return table.reset_index(drop=True)


def _with_wide_numbers(table: Any, parsed: Any) -> Any:
    """Convert numbers to doubles, since a formula's powers would overflow integers.

    Integers that name the levels in ``C()`` stay integers.
    """
    factors = [factor for term in parsed for factor in term.factors]
    levels = [factor for factor in factors if factor.expr.startswith("C(")]
    as_levels = {name for factor in levels for name in _columns_in(factor, table)}
    types: dict[str, type] = {}
    for name, column in table.items():
        if column.dtype.kind in "iu" and name in as_levels:
            types[name] = np.int64
        elif column.dtype.kind in "iuf":
            types[name] = np.float64
    return table.astype(types)


def _as_factor(column: Any) -> Any:
    if str(column.dtype) == "category":
        return column.cat.remove_unused_categories()
    if column.dtype.kind in "mM":
        raise ValueError(f"{column.name} holds times. Convert them to numbers first.")
    texts = column.astype(str).astype(object)
    is_number = texts.str.fullmatch(r"\s*[-+]?\d*[.,]?\d+\s*")
    if is_number.mean() > 0.5 and texts.nunique() > 5:
        odd = texts[~is_number | texts.str.contains(",")]
        example = odd.iloc[0] if len(odd) else texts.iloc[0]
        raise ValueError(
            f"{column.name} holds numbers as text, such as "
            f"{example!r}, so each would be a level of its own. Convert it "
            "to numbers, or to the type category."
        )
    return texts.astype("category")


def _has_factor(term: Any, spec: Any) -> bool:
    kinds = (spec.encoder_state[factor.expr][0] for factor in term.factors)
    return any(kind.value == "categorical" for kind in kinds)


def _name(term: Any) -> str:
    return INTERCEPT if str(term) == "1" else str(term)


def _factors(name: str) -> frozenset[str]:
    """Return a term's factors, in a form that ignores order, spaces and ``C()``."""
    parts = re.sub(r"[\s`]", "", name).split(":")
    return frozenset(re.sub(r"^C\(([^,]+).*\)$", r"\1", part) for part in parts)


def _find_term(test: str | None, names: list[str]) -> str:
    proper = [name for name in names if name != INTERCEPT] or names
    if test is None and len(proper) == 1:
        return proper[0]
    wanted = _factors(INTERCEPT if test == "1" else str(test))
    if matches := [name for name in names if _factors(name) == wanted]:
        return matches[0]
    raise ValueError(
        f"The term to test must be one of {', '.join(names)}; got {test!r}."
        f"{suggestion(str(test), names)}"
    )


def _check_not_confounded(
    values: np.ndarray, columns: dict[str, list[int]], name: str
) -> None:
    term = values[:, columns[name]]

    def free_rank(ignored: list[int]) -> int:
        others = np.delete(values, [*columns[name], *ignored], 1)
        return rank(without(term, basis(others)), term)

    if (free := free_rank([])) == term.shape[1]:
        return
    others = [other for other in columns if other not in (name, INTERCEPT)]
    causes = [other for other in others if free_rank(columns[other]) > free]
    raise ValueError(
        f"{name} is confounded with {' and '.join(causes or others) or 'the intercept'}"
        ": these data cannot tell their effects apart, since one determines the other "
        "or a combination of levels is empty. Simplify the formula."
    )


def _warn_of_interactions(
    name: str, matrix: Any, columns: dict[str, list[int]]
) -> None:
    """Warn where a term is not averaged over the others, as it is with sum coding."""
    factors = frozenset() if name == INTERCEPT else _factors(name)
    higher = [
        other for other in columns if other != INTERCEPT and factors < _factors(other)
    ]
    centred = {
        factor
        for other in columns
        if len(_factors(other)) == 1 and _is_centred(matrix, columns[other])
        for factor in _factors(other)
    }
    higher = [other for other in higher if not _factors(other) - factors <= centred]
    if higher:
        warn(
            f"With {higher[0]} in the model, {name} is the effect where the other "
            "variables are zero or at their first level, and not the average effect. "
            "For that, write them as C(name, Sum) or center(name)."
        )


def _is_centred(matrix: Any, columns: list[int]) -> bool:
    """Tell whether zero is the mean of a variable, or of a factor's levels."""
    values = matrix.to_numpy(float)[:, columns]
    means = values.mean(0), np.unique(values, axis=0).mean(0)
    return any(np.allclose(mean, 0, atol=1e-9 * abs(values).max()) for mean in means)


def _warn_of_missing_terms(term: Term, design: Design, names: list[str]) -> None:
    """Warn if a term absorbs lower-order terms that the formula lacks."""
    factors = _factors(term.name)
    present = {_factors(name) for name in names}
    ones = np.ones((len(design.units), 1))
    if term.name != INTERCEPT and rank(without(ones, basis(design.others)), ones):
        warn(
            f"The formula has no intercept, so {term.name} is tested against 0 dB or "
            "another arbitrary zero. Take the 0 or -1 out of the formula."
        )
    elif len(factors) > 1 and any(factors - {part} not in present for part in factors):
        warn(
            f"The formula lacks a main effect of {term.name}, so the test includes it "
            "as well. For the interaction alone, write * in place of the colon."
        )


def _describe(name: str, names: list[str], table: Any, term: Any, spec: Any) -> Term:
    """Split the term's variables into factors and numbers."""
    formulaic = import_extra("formulaic", "stats", "A formula")
    if name == INTERCEPT:
        return Term(name, names, [], [], np.empty((len(table), 0), int))
    factors, levels, codes = [], [], []
    variables, slopes, columns = [], [], []
    for factor in term.factors:
        alone = formulaic.Formula([type(term)([factor])])
        values = formulaic.model_matrix(alone, table, context={}).to_numpy(float)
        kind, state = spec.encoder_state[factor.expr]
        if kind.value == "categorical":
            factors.append(re.sub(r"^C\(`?(.+?)`?(,.*)?\)$", r"\1", factor.expr))
            levels.append([str(level) for level in state["categories"]])
            codes.append(values.argmax(1))
        else:
            variables.append(factor.expr)
            slopes.append(values)
            columns += sorted(_columns_in(factor, table))
    by_row = np.array(codes, int).reshape(len(factors), len(table)).T
    described = Term(name, names, factors, levels, by_row, " × ".join(variables))
    if not slopes:
        return described
    is_line = all(values.shape[1] == 1 for values in slopes)
    slope = np.hstack(slopes).prod(1) if is_line else None
    column, numbers = described.variable, slope
    if len(columns) == 1 and table[columns[0]].dtype.kind in "iuf":
        column, numbers = columns[0], table[columns[0]].to_numpy(float)
    return replace(described, column=column, numbers=numbers, slope=slope)
