"""A linear program as its file is being read."""

from dataclasses import dataclass, field

from instances.core.errors import InputError, listing

#: What a program may not have.
QUADRATIC_OBJECTIVE, QUADRATIC_ROWS = "a quadratic objective", "quadratic constraints"
SOS, INDICATORS, GENERAL = "SOS constraints", "indicator constraints", "general constraints"
SEMI_CONTINUOUS, PIECEWISE = "semi-continuous variables", "a piecewise-linear objective"
OBJECTIVES, SCENARIOS = "several objectives", "scenarios"


def unsupported(feature: str) -> InputError:
    """The error about a part of a model that must not be dropped."""
    return InputError(
        f"the model has {feature}; only linear programs with continuous and integer variables "
        "can be decomposed"
    )


@dataclass
class Draft:
    """Entry e of the matrix is ``value[e]``, at ``row[e]`` and ``column[e]``."""

    #: Each variable's position, in the order in which they first appear.
    variables: dict[str, int] = field(default_factory=dict)
    cost: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0
    maximise: bool = False
    #: The bounds that are stated. The others are 0 and infinity.
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    constraints: list[str] = field(default_factory=list)
    least: list[float] = field(default_factory=list)
    most: list[float] = field(default_factory=list)
    row: list[int] = field(default_factory=list)
    column: list[int] = field(default_factory=list)
    value: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def position(self, name: str) -> int:
        """That of a variable, which may be new."""
        return self.variables.setdefault(name, len(self.variables))

    def warn_of_unused(self, first: int) -> None:
        """The variables from ``first`` on were only declared, which is how a misspelling shows."""
        if names := list(self.variables)[first:]:
            self.warnings.append(
                f"a bound or a type is given for {listing(names)}, which neither the objective "
                "nor any constraint has; check the spelling"
            )
