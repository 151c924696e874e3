"""Names that a format accepts, as near to the user's own as it allows.

GAMS and BARON get letters, digits and underscores only, at most 60 and 15 of them. A longer name
first loses its block's. One that is reserved, or differs from another only by case, gets a number.
"""

import re
import unicodedata
from dataclasses import dataclass
from itertools import chain, count

from pyomo.common.collections import ComponentMap

# Words of GAMS or BARON, their functions, and the names that Pyomo's writers use themselves.
_RESERVED = frozenset(
    re.findall(
        r"\w+",
        """abort acronym acronyms alias all and assign binary break card continue diag display do
        else elseif endfor endif endloop endwhile eps eq eqv equation equations execute file files
        for free function functions ge gt if imp inf integer le logic loop lt maximizing minimizing
        model models na ne negative no nonnegative not option options or ord parameter parameters
        positive procedure prod put putclear putclose puthd putpage puttl put_utility repeat sameas
        sand scalar scalars semicont semiint set sets singleton smax smin solve sor sos1 sos2 sum
        system table tables then undf until using variable variables while xor yes
        lp mip nlp dnlp minlp rminlp
        abs arccos arcsin arctan ceil cos cosh exp floor ln log log10 max min mod pi power round
        sign sin sinh sqr sqrt tan tanh
        gams_model gams_objective modelstat solvestat objest objval numvar numequ numdvar numnz
        etsolve
        bar_space_length baron binary_variable integer_variable lower_bound lower_bounds maximize
        minimize module obj rows starting_point upper_bound upper_bounds var one_var_const__""",
    )
)


@dataclass(frozen=True)
class Spelling:
    """Where names are `identifiers` of a language, case does not tell them apart.

    The writer may add any of the `endings` to a name.
    """

    longest: int
    identifiers: bool = True
    endings: tuple[str, ...] = ("",)

    def labels(self, names: ComponentMap) -> ComponentMap:
        """A label of its own for each component. A name that is legal as it stands goes first."""
        labels, taken = ComponentMap(), set(_RESERVED if self.identifiers else ())
        stems = ComponentMap((part, self._stem(name)) for part, name in names.items())
        numbers: dict[str, count[int]] = {}
        for part in sorted(names, key=lambda part: stems[part] != names[part]):
            stem = stems[part]
            for tail in chain([""], (f"_{k}" for k in numbers.setdefault(stem, count(2)))):
                label = stem[: self.longest - len(tail)] + tail
                key = label.lower() if self.identifiers else label
                if taken.isdisjoint(keys := [key + ending for ending in self.endings]):
                    break
            taken.update(keys)
            labels[part] = label
        return labels

    def _stem(self, name: str) -> str:
        if not self.identifiers:
            return re.sub(r"[^\w\[\].,-]", "_", name)[: self.longest]
        if len(name) > self.longest:
            # Cut short, the names in one block would all be the block's.
            name = re.sub(r"^(?:\w+(?:\[[^]]*\])?\.)+", "", name)
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters))
        return (stem if stem[:1].isalpha() else f"x{stem}")[: self.longest]
