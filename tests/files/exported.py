"""Readers of exported files that owe nothing to Pyomo or to the package."""

import math
import re
from dataclasses import dataclass

import casadi
import pyscipopt

INF = math.inf
SMOOTH = ["exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
GAMS = {name: getattr(math, name) for name in SMOOTH}
GAMS |= {"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "abs": abs, "power": pow}
BARON = {"exp": math.exp, "log": math.log}


@dataclass
class Reading:
    """At the file's starting point. `rows` has (low, value, high), `columns` the same."""

    objective: float
    maximise: bool
    rows: dict
    columns: dict
    integers: set

    @property
    def feasible(self):
        triples = [*self.rows.values(), *self.columns.values()]
        return all(low - 1e-9 <= value <= high + 1e-9 for low, value, high in triples)


def read(path):
    return {".nl": read_nl, ".gms": read_gams, ".bar": read_baron}[path.suffix](path)


def names(path, suffix):
    return path.with_suffix(suffix).read_text("utf-8").splitlines()


def read_nl(path):
    nl = casadi.NlpBuilder()
    nl.import_nl(str(path))
    values = casadi.Function("values", [casadi.vertcat(*nl.x)], [casadi.vertcat(nl.f, *nl.g)])
    objective, *bodies = values(nl.x_init).full().ravel()
    maximise = bool(re.search(r"(?m)^O0 1", path.read_text()))
    rows, columns = names(path, ".row")[:-1], names(path, ".col")
    return Reading(
        -objective if maximise else objective,
        maximise,
        dict(zip(rows, zip(nl.g_lb, bodies, nl.g_ub, strict=True), strict=True)),
        dict(zip(columns, zip(nl.x_lb, nl.x_init, nl.x_ub, strict=True), strict=True)),
        {name for name, discrete in zip(columns, nl.discrete, strict=True) if discrete},
    )


def calculate(text, functions, point):
    """Both languages refuse two operators in a row."""
    assert not re.search(r"[-+*/^]\s*[-+/^]", text), text
    return eval(text.replace("^", "**").strip(), {"__builtins__": {}, **functions}, point)


def require_identifiers(declared, longest):
    assert all(re.fullmatch(rf"[A-Za-z]\w{{0,{longest - 1}}}", n, re.ASCII) for n in declared)
    assert len({name.lower() for name in declared}) == len(declared)


def read_gams(path):
    text = re.sub(r"(?m)^(\*|\$off).*", "", path.read_text("ascii"))
    lists = re.findall(r"(?m)^(\w* ?VARIABLES|EQUATIONS)\s([^;]*);", text)
    kinds = {kind: listed.split() for kind, listed in lists}
    require_identifiers([name for listed in kinds.values() for name in listed], 63)
    ranges = {"VARIABLES": (-INF, INF), "BINARY VARIABLES": (0, 1)}
    columns = {}
    for kind in kinds.keys() - {"EQUATIONS"}:
        for name in set(kinds[kind]) - {"GAMS_OBJECTIVE"}:
            given = dict(re.findall(rf"(?m)^{name}\.(\w+) = (.*);", text))
            low, high = ranges.get(kind, (0, INF))
            low, high = float(given.get("lo", low)), float(given.get("up", high))
            columns[name] = (low, float(given["l"]), INF if high == 1e100 else high)
    point, rows = {name: value for name, (_, value, _) in columns.items()}, {}
    equations = re.findall(r"(?m)^(\w+)\.\. ([^;]*) =([le])= ([^;]*);", text)
    assert [name for name, *_ in equations] == kinds["EQUATIONS"]
    for name, left, sign, right in equations[:-1]:
        left, right = calculate(left, GAMS, point), calculate(right, GAMS, point)
        stem = re.sub("_(lo|hi)$", "", name) if sign == "l" else name
        low, _, high = rows.get(stem, (-INF, None, INF))
        if sign == "e":
            rows[stem] = (right, left, right)
        else:
            rows[stem] = (left, right, high) if name.endswith("_lo") else (low, left, right)
    integers = {*kinds.get("INTEGER VARIABLES", ()), *kinds.get("BINARY VARIABLES", ())}
    objective = calculate(equations[-1][-1], GAMS, point)
    return Reading(objective, "maximizing GAMS_OBJECTIVE" in text, rows, columns, integers)


def read_baron(path):
    text = re.sub(r"(?m)^//.*", "", path.read_text("ascii"))
    text = re.sub(r"c_e_FIX_ONE_VAR_CONST__(:.*|, |(?=;))", "", text)

    def section(title):
        inside = "".join(re.findall(title + r"\{([^}]*)\}", text))
        return {name: float(value) for name, value in re.findall(r"(\w+): (.*);", inside)}

    lists = re.findall(r"(?m)^(\w*VARIABLES|EQUATIONS) (.*);", text)
    kinds = {kind: re.findall(r"[^, ]+", listed) for kind, listed in lists}
    require_identifiers([name for listed in kinds.values() for name in listed], 15)
    lows, point, highs = map(section, ("LOWER_BOUNDS", "STARTING_POINT", "UPPER_BOUNDS"))
    columns = {n: (lows.get(n, -INF), v, highs.get(n, INF)) for n, v in point.items()}
    del columns["ONE_VAR_CONST__"]
    rows = {}
    for name in kinds["EQUATIONS"]:
        parts = re.split("([<>=])=", re.search(rf"(?m)^{name}: (.*[<>=]=.*);", text)[1])
        *sides, last = (calculate(part, BARON, point) for part in parts[::2])
        low = sides[0] if len(sides) == 2 else -INF if parts[1] == "<" else last
        rows[name] = (low, sides[-1], INF if parts[1] == ">" else last)
    sense, goal = re.search(r"OBJ: (\w+) (.*);", text).groups()
    integers = {*kinds.get("INTEGER_VARIABLES", ()), *kinds.get("BINARY_VARIABLES", ())}
    return Reading(calculate(goal, BARON, point), sense == "maximize", rows, columns, integers)


def scip_optimum(path, **held):
    """None if there is no feasible point."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setParams({"limits/time": 20, "limits/gap": 1e-8})
    variables = {variable.name: variable for variable in scip.getVars()}
    for name, value in held.items():
        scip.addCons(variables[name] == value)
    scip.optimize()
    assert scip.getStatus() in ("optimal", "gaplimit", "infeasible")
    return scip.getObjVal() if scip.getNSols() else None


def check_header(path):
    """Each count against the segments, as AMPL's own library relies on them."""
    lines = path.read_text().splitlines()
    header = [list(map(int, line.partition("#")[0].split())) for line in lines[1:10]]
    segments = []
    for line in lines[10:]:
        if line[0] in "CVOJGxrbkSd":
            segments.append((line, []))
        else:
            segments[-1][1].append(line)

    def of(letter):
        return [body for head, body in segments if head[0] == letter]

    def variables(letter):
        return {line for body in of(letter) for line in body if line[0] == "v"}

    (limits,), (bounds,) = of("r") or [[]], of("b")
    kinds = [line[0] for line in limits]
    assert header[0] == [len(bounds), len(of("C")), 1, kinds.count("0"), kinds.count("4")]
    assert len(limits) == len(of("C"))
    assert header[1][:2] == [sum(body[0][0] != "n" for body in of(letter)) for letter in "CO"]
    in_rows, in_objective = variables("C"), variables("O")
    # Those of the objective alone come after those of the rows, and the count includes both.
    reach = len(in_rows | in_objective) if in_objective - in_rows else len(in_objective)
    assert header[3] == [len(in_rows), reach, len(in_rows & in_objective)]
    assert header[6] == [sum(map(len, of("J"))), sum(map(len, of("G")))]
    assert header[7] == [max(len(n.encode()) for n in names(path, s)) for s in (".row", ".col")]
    assert sum(header[8]) == len(of("V"))
