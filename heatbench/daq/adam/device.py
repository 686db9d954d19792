"""All ADAM modules on one serial port as a `Device`."""

from contextlib import closing

from heatbench.core import Floats
from heatbench.daq import CONTACTOR, DeviceError, Sample, Terminals, check_levels, is_switched_on
from heatbench.daq.adam.inputs import Inputs
from heatbench.daq.adam.line import NAME, Line
from heatbench.daq.adam.outputs import Outputs
from heatbench.daq.adam.watchdog import Watchdog
from heatbench.daq.adam.wiring import AdamWiring


class AdamDevice:
    """The modules on one serial port."""

    def __init__(self, wiring: AdamWiring, terminals: Terminals) -> None:
        self._wiring, self._terminals = wiring, terminals
        self._line = Line(wiring)
        self._inputs = Inputs(self._line, wiring, terminals)
        self._outputs = Outputs(self._line, wiring, terminals)
        self._watchdog = None
        if wiring.watchdog is not None:
            module = wiring.outputs[CONTACTOR].module
            self._watchdog = Watchdog(self._line, module, wiring.watchdog)
        self._needs_closing = self._is_open = False

    def open(self) -> None:
        """Zeroes the outputs, checks each module's model and settings, and starts the watchdog."""
        self._needs_closing, self._is_open = True, False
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
        """Polls every input module."""
        self._check_open()
        return self._inputs.read()

    def write(self, levels: Floats) -> None:
        """Sets the outputs, unless the watchdog has opened the contactor."""
        check_levels(levels, len(self._wiring.outputs))
        self._check_open()
        named = dict(zip(self._wiring.outputs, levels.tolist(), strict=True))
        if self._watchdog is not None:
            self._watchdog.check_before_write(is_switched_on(named[CONTACTOR]))
        self._outputs.write(named)

    def close(self) -> None:
        """Zeroes the outputs and closes the port."""
        if self._needs_closing:  # also after a failed open, which may not have zeroed everything
            self.force_off()

    def force_off(self) -> None:
        """Zeroes every output that can be reached, and closes the port."""
        self._needs_closing = self._is_open = False
        with closing(self._line):
            self._outputs.zero()

    def _check_open(self) -> None:
        if not self._is_open:
            raise DeviceError(f"the modules on {self._wiring.port} have not been opened")

    def _verify_models(self) -> None:
        wired = [*self._wiring.inputs.values(), *self._wiring.outputs.values()]
        for module in dict.fromkeys(at.module for at in wired):
            found = self._line.query(module, *NAME)[1].replace("P", "+")
            if found != (model := self._wiring.modules[module].model):
                raise DeviceError(f"{self._line.title(module)} is an ADAM-{found}, not {model}")
