"""The arguments of a solve, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from pyomo.core.base.block import BlockData

from jels_pyomo.errors import InputError, nearest, raise_all
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.choices import ALL_REGIMES, METHODS, VENDOR_LEADS, choose, choose_moments
from jels_pyomo.inputs.fields import NUMBER, POSITIVE, Range
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.own import Change, outputs_of, set_values
from jels_pyomo.results import fields_of_regime, result_fields

DEFAULT_GAP, CERTIFIED_GAP = 1e-4, 1e-6
_GAP = Range("a share from 1e-7 to 0.5, such as 1e-4", lambda v: 1e-7 <= v <= 0.5)


@dataclass(frozen=True)
class Settings:
    """See `solve`. A formulation or moments of None means the model's own, or the default.

    `model` is no argument: it is a study's base, if that is a built model.
    """

    regime: str = "coordinated"
    formulation: str | None = None
    moments: str | None = None
    method: str = "search"
    solver: object = "ipopt"
    options: Mapping[str, Any] | None = None
    extend: Change | Sequence[Change] | None = None
    certify: bool | None = None
    time_limit: float | None = None
    verbose: bool = False
    gap: float | None = None
    values: Mapping[str, float] | None = None
    outputs: Sequence[str] | None = None
    model: BlockData | None = None

    def __post_init__(self) -> None:
        choose("regime", self.regime, ALL_REGIMES)
        choose("method", self.method, METHODS)
        choose_moments(*self.form)
        if not isinstance(self.options, Mapping | None):
            raise InputError(f"options must be a dict of solver options; got {self.options!r}")
        self._check_own()
        if self.seconds is not None:
            POSITIVE.check("time_limit", self.seconds)
        if self.gap is not None:
            _GAP.check("gap", self.gap)
            if self.certify is not None and not self.certify:
                raise InputError("gap is that of the proof, which certify=False skips; drop one")
        if self.regime == VENDOR_LEADS:
            self._refuse_what_needs_one_level()
        if self.method == "direct" and (self.solver != "ipopt" or self.options):
            raise InputError(
                "the direct method runs no solver; drop solver and options, "
                "or use the method search"
            )

    def _check_own(self) -> None:
        functions = self.extend if isinstance(self.extend, list | tuple) else [self.extend]
        if self.extend is not None and not all(map(callable, functions)):
            raise InputError(
                f"extend must be a function of the model, or a list of them; got {self.extend!r}"
            )
        if not isinstance(self.values, Mapping | None):
            raise InputError(f'values must be a dict, as in {{"tax": 2}}; got {self.values!r}')
        for name, value in (self.values or {}).items():
            NUMBER.check(name, value)
        names = [self.outputs] if isinstance(self.outputs, str) else self.outputs
        is_list = isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)
        if names is not None and not is_list:
            raise InputError(
                f'outputs must be a list of names, as in ["rho"]; got {self.outputs!r}'
            )

    def _refuse_what_needs_one_level(self) -> None:
        refusals = {
            f"does not cover the method {self.method}; use search": self.method != "search",
            "does not cover extend; use another regime": self.change,
            "has two levels and so no bound; drop certify and gap": self.proof_gap,
        }
        raise_all([f"the regime {VENDOR_LEADS} {why}" for why, asked in refusals.items() if asked])

    @classmethod
    def of(cls, arguments: Mapping[str, Any], without: tuple[str, ...] = ()) -> "Settings":
        """The settings in a function's keywords, with an error for one that does not belong."""
        valid = [field.name for field in fields(cls) if field.name not in (*without, "model")]
        for name in arguments:
            if name in BY_NAME:
                raise InputError(f"{name} is a parameter; set it with replace({name}=...)")
            if name in without:
                raise InputError(f"{name} does not apply here; leave it out")
            if name not in valid:
                raise InputError(f"unknown argument {name!r}; did you mean {nearest(name, valid)}?")
        return cls(**arguments)

    def proving_by_default(self) -> "Settings":
        """`solve` and `compare` prove what `search` finds unless they are told not to."""
        asked = self.certify is not None or self.gap is not None
        provable = self.method == "search" and self.regime != VENDOR_LEADS
        return replace(self, gap=DEFAULT_GAP) if provable and not asked else self

    @property
    def change(self) -> Change | None:
        """The `extend` functions as one."""
        if not isinstance(self.extend, list | tuple):
            return self.extend if callable(self.extend) else None
        return partial(_in_order, self.extend) if self.extend else None

    @property
    def changes_model(self) -> bool:
        return self.change is not None or self.model is not None

    @property
    def own_values(self) -> dict[str, float]:
        return {name: float(value) for name, value in (self.values or {}).items()}

    @property
    def output_names(self) -> list[str]:
        return (
            [self.outputs]
            if isinstance(self.outputs, str)
            else [*dict.fromkeys(self.outputs or ())]
        )

    def check_names(self, m: BlockData) -> None:
        """Set the `values`. Refuse a name there or in `outputs` that the model lacks."""
        set_values(m, self.own_values)
        reported = [report.name for part in blocks_of(m) for report in part.reports]
        for name in outputs_of(m, self.output_names):
            if name in result_fields([*reported, *fields_of_regime(self.regime)]):
                raise InputError(
                    f"{name} is a result field already; leave it out of outputs, or rename yours"
                )

    @property
    def proof_gap(self) -> float | None:
        """The gap that the bound should reach; None if no proof is wanted."""
        return self.gap or (CERTIFIED_GAP if self.certify else None)

    @property
    def form(self) -> tuple[str, str]:
        formulation = "defect" if self.formulation is None else self.formulation
        return formulation, choose_moments(formulation, self.moments)

    @property
    def seconds(self) -> float | None:
        """The time limit, which may also be given among the options, for any solver."""
        return (self.options or {}).get("time_limit", self.time_limit)

    @property
    def solver_options(self) -> dict[str, Any]:
        return {k: v for k, v in (self.options or {}).items() if k != "time_limit"}


def _in_order(functions: Sequence[Change], m: BlockData) -> None:
    for function in functions:
        function(m)
