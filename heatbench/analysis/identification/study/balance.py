"""The balance that logs the mass of a charring specimen."""

from typing import Annotated, Any

import numpy as np
from pydantic import model_validator

from heatbench.core import MASS_UNITS, Floats, InputError
from heatbench.files import Model, Positive, Share, Takes, in_own_units

_LEAST_FRACTION, _MOST_FRACTION = -0.05, 1.1


class Balance(Model):
    """The column that holds the mass of the specimen."""

    column: str
    """The name of the column in the log."""
    initial: Annotated[float, in_own_units(MASS_UNITS), Positive] | None = None
    """The mass of the charring layers before the test. The default is the first reading.

    Give it if the balance also carries a holder or inert layers, or if it was tared.
    """
    noise: Annotated[Share, Positive] | None = None
    """The standard deviation of one reading, as a share of the initial mass."""

    @model_validator(mode="before")
    @classmethod
    @Takes(lambda f: f.also(f.text()))
    def _column_alone(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str) else given

    def fractions(self, readings: Floats, unit: str) -> Floats:
        """Returns the mass of the charring layers over their initial mass.

        A column without a `unit` may end in one, as mass_g does.
        """
        unit = (unit or self.column.rpartition("_")[2]).lower()
        if self.initial and unit not in MASS_UNITS:
            cause = f"the column {self.column!r} needs a unit of mass for 'initial' to apply"
            raise InputError(cause, mend="Add kg, g or mg to its heading, as in 'mass [g]'.")
        initial = self.initial / MASS_UNITS[unit] if self.initial else readings[0]
        mend = "Give 'initial' under 'mass', and check the unit of the column."
        if initial <= 0:
            raise InputError(f"the first reading of {self.column!r} is not above zero", mend=mend)
        fractions: Floats = 1 + (readings - readings[0]) / initial
        lowest, highest = np.quantile(fractions, [0.02, 0.98])
        if lowest < _LEAST_FRACTION or highest > _MOST_FRACTION:
            span = f"{100 * lowest:.0f} % to {100 * highest:.0f} %"
            raise InputError(f"{self.column!r} ranges from {span} of the initial mass", mend=mend)
        return fractions
