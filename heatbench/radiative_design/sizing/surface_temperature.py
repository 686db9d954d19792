"""Computes the flux that makes a surface follow a temperature history.

Heat flows only through the thickness. The flux is found by a fast feedback loop around the
conduction solver, so that charring, every kind of loss, and the lack of any cooling all count.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatbench.bench import Specimen, load_bench
from heatbench.core import Floats, InputError, option
from heatbench.radiative_design.scene import Scene, Surface, TargetSpecimen
from heatbench.radiative_design.sizing.influence import rated_powers, spectra
from heatbench.thermal import Body, Conduction

_STEPS = 20_000
_PROPORTIONAL, _INTEGRAL = 0.6, 0.2
"""The loop's gains, over the rise in one step for a unit flux. They suit thin and thick bodies."""


class Following(NamedTuple):
    """The absorbed flux in W/m² at the wanted times, and the surface's error in K."""

    absorbed_w_m2: Floats
    excess_k: float
    """The most by which the surface stays too hot, while the lamps are off."""
    excess_time_s: float


def surface_optics(scene: Scene, surface: Surface) -> tuple[float, float]:
    """Returns a surface's absorptivity for the lamps at full power, and that in the last band."""
    by_band, watts = surface.optics[0, :, 0], rated_powers(scene)
    spectrum = watts @ spectra(scene, np.ones(len(watts)))
    return float(by_band @ spectrum / spectrum.sum()), float(by_band[-1])


def specimen_under(scene: Scene, surface: Surface, bench: Path | None = None) -> Specimen:
    """Returns the specimen as a slab: that of the file `bench`, or else that of the scene."""
    given = bench or scene.description.specimen
    if given is None:
        cause = "a temperature history needs the layers and the heat losses of the specimen"
        mend = f"Give the scene a 'specimen', or name a bench file with {option('bench')}."
        raise scene.error((), cause, mend)
    if isinstance(given, TargetSpecimen):
        absorptivity, emissivity = surface_optics(scene, surface)
        if not (absorptivity or given.front.absorptivity):
            raise scene.error(surface.keys, f"the surface {surface.name!r} absorbs nothing")
        stated = {
            key: it
            for key, it in given.front
            if key in given.front.model_fields_set and it is not None
        }
        keys = dict(given) | {
            "body": Body(shape="slab", layers=given.layers),
            "front": {"absorptivity": min(absorptivity, 1), "emissivity": emissivity} | stated,
            "flux_matrix": {"zones": {}},
        }
        del keys["layers"]
        return Specimen.model_validate(keys)
    if (specimen := load_bench(given).model.specimen) is None:
        raise InputError("this bench has no 'specimen'", str(given))
    return specimen.model_copy(update={"body": Body(shape="slab", layers=specimen.body.layers)})


def follow(specimen: Specimen, times: Floats, wanted: tuple[Floats, Floats]) -> Following:
    """Returns the mean flux around each of `times`, for the history (times in s, °C) `wanted`."""
    steps, dt = np.linspace(times[0], times[-1], _STEPS + 1, retstep=True)
    setpoints = np.interp(steps, *wanted)
    trial = _solver(specimen)
    trial.step(float(dt), 1e3)
    unheated = _solver(specimen)
    unheated.step(float(dt))
    rise = (trial.temperature[0, 0] - unheated.temperature[0, 0]) / 1e3
    solver = _solver(specimen)
    surface = solver.probe(0.0, 0.0)
    fluxes, errors = np.zeros(_STEPS + 1), np.zeros(_STEPS + 1)
    integral, error = 0.0, setpoints[0] - specimen.initial_temperature
    for n in range(1, _STEPS + 1):
        integral = max(integral + _INTEGRAL * error / rise, 0.0)
        fluxes[n] = max(integral + _PROPORTIONAL * error / rise, 0.0)
        solver.step(float(dt), fluxes[n])
        errors[n] = error = setpoints[n] - surface()[0]
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    heat = np.interp(edges, steps, np.cumsum(fluxes) * dt)
    excess = np.where(fluxes > 0, 0, -errors)
    return Following(
        np.diff(heat) / np.diff(edges), float(excess.max()), float(steps[excess.argmax()])
    )


def _solver(specimen: Specimen) -> Conduction:
    return Conduction(
        specimen.body,
        specimen.face(specimen.front),
        specimen.face(specimen.back),
        initial_temperature=specimen.initial_temperature,
        pressure=specimen.pore_pressure,
    )
