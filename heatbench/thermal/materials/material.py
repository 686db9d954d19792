"""A material: its density, specific heat and conductivity, and how it chars."""

from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from pydantic import ValidationInfo, model_validator

from heatbench.core import InputError, suggest
from heatbench.files import KeyedError, Model, load_yaml, named_path
from heatbench.thermal.faces import STANDARD_PRESSURE
from heatbench.thermal.materials.charring import Charring
from heatbench.thermal.materials.conductivity import (
    Conductivity,
    component_at,
    components_of,
    conductivity_at,
    six_components_of,
)
from heatbench.thermal.materials.porous import PressureDependence
from heatbench.thermal.materials.properties import Density, Property, SpecificHeat

_BUILT_IN = {
    path.stem: path for path in sorted(Path(__file__).with_name("built_in").glob("*.yaml"))
}
LEAST_CHAR_YIELD = 0.005
"""The share of the mass that must remain, because surface recession is not modelled."""

ModelT = TypeVar("ModelT", bound=Model)


class Phase(NamedTuple):
    """One of the solids in a material: the virgin one, an intermediate product, or the char."""

    density: Property
    specific_heat: Property
    conductivity: Conductivity
    formation_enthalpy: float | None
    """In J/kg at 25 °C. Without one, the enthalpy is counted from 0 °C."""


class Material(Model):
    """The thermal properties of a material. For one that chars, they are the virgin ones."""

    name: str | None = None
    """The name that reports show."""
    density: Density
    """A number, or [temperature, value] pairs."""
    specific_heat: SpecificHeat
    """A number, or [temperature, value] pairs."""
    conductivity: Conductivity
    """A number, [temperature, value] pairs, a dependence on pressure, or a tensor of those."""
    charring: Charring | None = None
    """The pyrolysis of a material that chars."""

    @model_validator(mode="after")
    def _check_char(self) -> Self:
        if self.charring is None:
            return self
        if isinstance(self.density, tuple):
            cause = "the density of a charring material follows from its reactions"
            raise KeyedError(("density",), cause, "Give the virgin density as one number.")
        if (lost := sum(self.density_losses) / self.density) > 1 - LEAST_CHAR_YIELD:
            raise KeyedError(
                ("charring", "reactions"),
                f"the reactions turn {100 * lost:.4g} % of the mass into gas",
                f"At least {100 * LEAST_CHAR_YIELD:g} % must remain as char, "
                "because surface recession is not modelled.",
            )
        return self

    @property
    def tensor(self) -> tuple[Property, Property, Property]:
        """The virgin k_xx, k_zz and k_xz in W/(m K) at 1 atm. Use `at_pressure` for another one."""
        k_xx, k_zz, k_xz = components_of(self.conductivity)
        return component_at(k_xx, STANDARD_PRESSURE), component_at(k_zz, STANDARD_PRESSURE), k_xz

    @property
    def full_tensor(self) -> tuple[Property, ...]:
        """The same with all six components: k_xx, k_zz, k_xz, k_yy, k_xy and k_yz."""
        components = six_components_of(self.conductivity)
        return tuple(component_at(each, STANDARD_PRESSURE) for each in components)

    @property
    def density_losses(self) -> list[float]:
        """The mass in kg/m³ that each reaction turns into gas."""
        if self.charring is None or isinstance(self.density, tuple):
            return []
        return [each.density_loss(self.density) for each in self.charring.reactions]

    @property
    def phases(self) -> list[Phase]:
        """The virgin solid, then any intermediate products, then the char if there is one."""
        charring = self.charring
        formation = charring.formation_enthalpy if charring else None
        phases = [Phase(self.density, self.specific_heat, self.conductivity, formation)]
        if charring is None or isinstance(self.density, tuple):
            return phases
        lost = list(accumulate(self.density_losses))[-len(charring.solids) :]
        return phases + [
            Phase(
                self.density - loss,
                solid.specific_heat or self.specific_heat,
                solid.conductivity or self.conductivity,
                None if formation is None else solid.formation_enthalpy,
            )
            for solid, loss in zip(charring.solids, lost, strict=True)
        ]

    @property
    def depends_on_pressure(self) -> bool:
        """Whether the conductivity of any of its solids depends on the pressure."""
        components = (each for it in self.phases for each in six_components_of(it.conductivity))
        return any(isinstance(each, PressureDependence) for each in components)

    def at_pressure(self, pressure: float) -> Self:
        """Returns a copy in which every conductivity is fixed at this pressure in Pa."""
        return _at_pressure(self, pressure) if self.depends_on_pressure else self

    def as_inert(self, charred: bool) -> Self:
        """Returns a copy that does not react, with the virgin properties or those of the char."""
        if self.charring is None:
            return self
        properties = self.phases[-1 if charred else 0]._asdict()
        del properties["formation_enthalpy"]
        return self.model_copy(update={**properties, "charring": None})


def _at_pressure(block: ModelT, pressure: float) -> ModelT:
    changes: dict[str, object] = {}
    for key, value in block:
        if key == "conductivity" and value is not None:
            changes[key] = conductivity_at(value, pressure)
        elif key == "reactions":
            changes[key] = tuple(_at_pressure(each, pressure) for each in value)
        elif isinstance(value, Model):
            changes[key] = _at_pressure(value, pressure)
    return block.model_copy(update=changes)


class _CharringAlone(Model):
    """A material file as `heatbench kinetics` writes it, without what TGA cannot measure."""

    charring: Charring


def find_material(name: str, info: ValidationInfo) -> Material:
    """Returns the built-in material of this name, or reads that file beside the present one."""
    return load_material(name if is_built_in(name) else named_path(name, info), name)


def load_material(source: Path | str, written_as: str = "") -> Material:
    """Returns the built-in material of this name in any letter case, or else reads that file."""
    name = written_as or str(source)
    if is_built_in(name):
        return _load_built_in(name.casefold())
    if not name.lower().endswith((".yaml", ".yml")) and not _is_file(Path(source)):
        cause = f"{name!r} is neither a built-in material nor a YAML file"
        raise InputError(cause, mend=suggest(name, _BUILT_IN))
    return load_yaml(source, Material).model


def charring_alone(name: str, info: ValidationInfo) -> Charring | None:
    """Returns the `charring` of a material file that has no other key, and else None."""
    if not is_built_in(name):
        with suppress(InputError):
            return load_yaml(named_path(name, info), _CharringAlone).model.charring
    return None


@cache
def _load_built_in(name: str) -> Material:
    path = next(path for known, path in _BUILT_IN.items() if known.casefold() == name)
    return load_yaml(path, Material).model


def is_built_in(name: str) -> bool:
    """Whether this is the name of a built-in material, in any letter case."""
    return name.casefold() in map(str.casefold, _BUILT_IN)


def is_material_file(name: str, info: ValidationInfo) -> bool:
    """Whether a file of this name exists beside the file that is being read."""
    return _is_file(named_path(name, info))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name too long for the file system
        return False
