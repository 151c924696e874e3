"""The global search, in Pyomo's terms."""

import math

import numpy as np
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InputError
from jels_pyomo.search.domains import Domain
from jels_pyomo.search.graph import Graph, known_graphs
from jels_pyomo.search.kernels import Array
from jels_pyomo.search.kernels.graph import FAR
from jels_pyomo.search.statement import Statement
from jels_pyomo.search.translation import NoValueError
from jels_pyomo.search.tree import Tree
from jels_pyomo.tape.values import evaluate

_LARGE = 1e5


class GlobalSearch:
    """The least loss over the free variables, with the numbers that the model holds now.

    A loss is the objective or minus it. `tree` does the work, and holds the loss and the bound.
    `variables` has those that it decides, by their place in a point.
    """

    def __init__(self, statement: Statement, deadline: float = math.inf) -> None:
        self.statement, self.tree = statement, _tree_for(statement, deadline)
        sources = statement.tape.sources
        self.variables = {k: sources[step] for step, k in self.tree.graph.variables.items()}

    def decides(self, variable: VarData) -> bool:
        return any(variable is own for own in self.variables.values())

    def start_here(self) -> None:
        """Descend from the values that the variables hold."""
        point = [math.nan] * len(self.tree.graph.gaps)
        for k, variable in self.variables.items():
            if variable.value is not None:
                point[k] = variable.value
        self.tree.start_from(point)

    def load(self, point: Array | None = None) -> None:
        """Put the best point in the variables, or else this one."""
        point = self.tree.point if point is None else point
        assert point is not None
        graph, sources = self.tree.graph, self.statement.tape.sources
        values = point.tolist()
        for k, x in enumerate(values):
            if 0 < abs(x) < 1e-14:
                # The descent leaves rounding where a constraint holds a variable at zero.
                low, high = self.tree.limits_of(k)
                if low <= 0 <= high and abs(x) < 1e-14 * (high - low):
                    values[k] = 0.0
        for step, k in graph.variables.items():
            value = round(values[k]) if sources[step].is_integer() else values[k]
            sources[step].set_value(value, skip_validation=True)
        for step in graph.followers:
            value = graph.value_of(step, self.tree.numbers, values)
            sources[step].set_value(value, skip_validation=True)
        self.follow_definitions()

    def follow_definitions(self) -> None:
        for variable, rule in self.statement.definitions.items():
            if variable.is_variable_type():
                value = evaluate(rule)
                variable.set_value(value if math.isfinite(value) else 1.0, skip_validation=True)

    def assumptions(self) -> list[str]:
        """What the bound takes for granted."""
        beyond = self.tree.beyond
        named = [f"|{self.variables[k].name}| <= {FAR:.0e}" for k in beyond if k in self.variables]
        if len(named) < len(beyond):
            named.append(f"no step function or slack passes {FAR:.0e}")
        return named

    def runaway(self) -> str | None:
        """Which variable runs off, and where to, if the loss has no least value."""
        tree = self.tree
        if tree.point is None:
            return None
        for k, variable in self.variables.items():
            pole = tree.poles[k]
            if abs(tree.point[k] - pole) <= 1e-9 * abs(pole) + 1e-100:
                return f"{variable.name} approaches {round(pole, 99) + 0:.10g}"
        for k, variable in self.variables.items():
            x = float(tree.point[k])
            low, high = tree.limits_of(k)
            if abs(x) < _LARGE or math.isfinite(high if x > 0 else low):
                continue
            domain = Domain(low, high, tree.graph.gaps[k])
            moved = np.repeat(tree.point[None], 3, axis=0)
            moved[:, k] = list(map(domain.nearest, [math.copysign(1, x), x / 1e3, x * 1e3]))
            losses, breaches = tree.evaluated(moved)
            back, nearer, further = np.where(breaches == 0, losses, math.inf)
            if back <= tree.incumbent:  # Nothing depends on it.
                tree.point[:] = moved[0]
            elif (
                abs(x) >= FAR / 1e5
                or tree.bottomless
                or further <= tree.incumbent < nearer < math.inf
            ):
                return f"{variable.name} {'grows' if x > 0 else 'falls'} without limit"
        return None


def _tree_for(statement: Statement, deadline: float) -> Tree:
    inputs, graphs = statement.inputs(), known_graphs(statement.structure)
    for place, graph in enumerate(graphs):
        if (tree := Tree(graph, inputs, deadline)).suits:
            # The next scenario is most likely of this kind too.
            graphs.insert(0, graphs.pop(place))
            return tree
    try:
        graphs.insert(0, Graph(statement.structure, inputs))
    except NoValueError as error:
        owner = "the objective" if error.limit is None else statement.owners[error.limit]
        raise InputError(
            f"{owner} has a part without a finite value; check each Param and fixed variable in it"
        ) from None
    tree = Tree(graphs[0], inputs, deadline)
    assert tree.suits
    return tree
