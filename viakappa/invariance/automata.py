"""Automata have finitely many states, so every case can be tried on the real function."""

import dis
import inspect
import itertools

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import PluginError
from viakappa.invariance.problem import Problem
from viakappa.invariance.result import Context, InvarianceResult, undecided
from viakappa.sets import internals
from viakappa.symbolic.graph import variables
from viakappa.symbolic.tracing import Untraceable
from viakappa.systems.kinds import Automaton, model_of
from viakappa.systems.parameters import Law

_METHOD = "trying every case"
#: The most cases, times the cells in each.
_MOST_CELLS = 2**24


def decide(problem: Problem, system: Automaton) -> InvarianceResult:
    """Try all states, or else all neighbourhoods of each kind of site."""
    domain, columns = problem.state.domain, problem.state.columns
    if problem.disturbances or problem.controls or system.states ** columns.shape[1] > 2**16:
        return undecided(
            "there is no method for an automaton with inputs, or with so many values for one site"
        )
    values = np.array(
        list(itertools.product(range(system.states), repeat=columns.shape[1])), dtype=float
    )
    allowed = values[domain.holds(values)]
    if not len(allowed):
        return InvarianceResult("proved", "the set's having no state of the automaton")
    random = np.random.default_rng(0).integers(len(allowed), size=(64, len(columns)))
    uniform = np.repeat(np.arange(len(allowed))[:64, None], len(columns), axis=1)
    if (found := _first_escape(problem, allowed[np.vstack([uniform, random])])) is not None:
        return found
    try:
        problem.equations.require_purity(_points(problem, allowed[random[:3]]))
    except Untraceable as error:
        return undecided(f"no trial speaks for the next, since the function {error}")
    if len(allowed) == len(values):
        return InvarianceResult("proved", "the set's holding every state of the automaton")
    try:
        for sites in _neighbourhoods(problem, len(allowed)):
            if len(allowed) ** len(sites) * problem.size > _MOST_CELLS:
                return undecided(f"a neighbourhood of {len(sites)} sites has too many cases to try")
            cases = np.zeros((len(allowed) ** len(sites), len(columns)), dtype=np.intp)
            cases[:, sites] = list(itertools.product(range(len(allowed)), repeat=len(sites)))
            if (found := _first_escape(problem, allowed[cases])) is not None:
                return found
    except Untraceable as error:
        return undecided(f"its neighbourhoods cannot be followed, since the function {error}")
    return InvarianceResult("proved", _METHOD)


def _neighbourhoods(problem: Problem, choices: int) -> list[list[int]]:
    """Lists of sites such that trying every case on each list covers every site's next value."""
    columns = problem.state.columns
    if choices ** min(len(columns), 64) <= 2**14 and not _reads_time(problem):
        return [list(range(len(columns)))]
    record, kinds = problem.equations.written, {}
    if problem.equations.depends_on_time:
        raise Untraceable("depends on t")
    for row in columns:
        roots = [record[j] for j in row]
        kinds[problem.pattern(roots)] = sorted({j % len(columns) for j in variables(roots)})
    return list(kinds.values())


def _reads_time(problem: Problem) -> bool:
    """Whether the function, or a law, so much as mentions its t. Without its code, it might."""
    laws = [value.function for value in problem.equations.values.values() if isinstance(value, Law)]
    for function in (problem.system.function, *laws):
        if not inspect.isfunction(function) or not function.__code__.co_argcount:
            return True
        name = function.__code__.co_varnames[0]
        for step in dis.get_instructions(function):
            if step.argval == name or (isinstance(step.argval, tuple) and name in step.argval):
                return True
    return False


def _points(problem: Problem, states: Floats) -> Floats:
    """The states (state, site, component) as values of all the variables, at the first t."""
    z = np.full((len(states), problem.count), problem.time.domain.box[0][0])
    z[:, problem.state.columns] = states
    return z


def _first_escape(problem: Problem, states: Floats) -> InvarianceResult | None:
    """The first of the states (state, site, component) that the real function carries out."""
    columns, domain = problem.state.columns, problem.state.domain
    z = _points(problem, states)
    images = problem.rates(z, batch=False)
    if stray := model_of(problem.system).strays(images):
        raise PluginError(f"{problem.system.name} returned {stray}.")
    for i in np.flatnonzero(~domain.holds(images[:, columns]).all(axis=1))[:1]:
        margin = float(internals.margins(domain.region, images[i, columns]).min())
        cells = problem.equations.arguments(z[i])[1].astype(int)
        return InvarianceResult(
            "refuted",
            _METHOD,
            cells,
            margin=margin,
            _context=Context(image=images[i].reshape(cells.shape)),
        )
    return None
