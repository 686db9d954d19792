"""All the modules on one port as one device."""

from contextlib import closing

from heatbench.core import Floats
from heatbench.daq import (
    CONTACTOR,
    DeviceError,
    Sample,
    Terminals,
    check_levels,
    is_switched_on,
)
from heatbench.daq.adam.inputs import Inputs
from heatbench.daq.adam.line import NAME, Line
from heatbench.daq.adam.outputs import Outputs
from heatbench.daq.adam.watchdog import Watchdog
from heatbench.daq.adam.wiring import AdamWiring


class AdamDevice:
    def __init__(self, wiring: AdamWiring, terminals: Terminals) -> None:
        self._wiring, self._terminals = wiring, terminals
        self._line = Line(wiring)
        self._inputs = Inputs(self._line, wiring, terminals)
        self._outputs = Outputs(self._line, wiring, terminals)
        self._watchdog = None
        if wiring.watchdog is not None:
            module = wiring.outputs[CONTACTOR].module
            self._watchdog = Watchdog(self._line, module, wiring.watchdog)
        self._is_held = self._is_open = False

    def open(self) -> None:
        self._is_held, self._is_open = True, False
        # The modules may have been set up anew since the last time.
        self._outputs = Outputs(self._line, self._wiring, self._terminals)
        try:
            self._outputs.zero()
            self._verify_models()
            self._inputs.verify()
            self._outputs.verify()
            if self._watchdog is not None:
                self._watchdog.start()
        except DeviceError:
            self._line.close()
            raise
        self._is_open = True

    def read(self) -> Sample:
        self._need_open()
        return self._inputs.read()

    def write(self, levels: Floats) -> None:
        check_levels(levels, len(self._wiring.outputs))
        self._need_open()
        named = dict(zip(self._wiring.outputs, levels.tolist(), strict=True))
        if self._watchdog is not None:
            self._watchdog.permit(is_switched_on(named[CONTACTOR]))
        self._outputs.write(named)

    def close(self) -> None:
        if self._is_held:  # also after a failed open, which may not have zeroed everything
            self.force_off()

    def force_off(self) -> None:
        self._is_held = self._is_open = False
        with closing(self._line):
            self._outputs.zero()

    def _need_open(self) -> None:
        if not self._is_open:
            raise DeviceError(f"the modules on {self._wiring.port} have not been opened")

    def _verify_models(self) -> None:
        wired = [*self._wiring.inputs.values(), *self._wiring.outputs.values()]
        for module in dict.fromkeys(at.module for at in wired):
            found = self._line.ask(module, *NAME)[1].replace("P", "+")
            if found != (model := self._wiring.modules[module].model):
                raise DeviceError(f"{self._line.title(module)} is an ADAM-{found}, not {model}")
