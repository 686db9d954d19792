import numpy as np

from heatbench.daq import DeviceError
from heatbench.daq.worker import DeviceWorker
from tests.daq.harnesses.base import eventually


class Flaky:
    write_error = "a glitch"

    def open(self):
        pass

    def write(self, levels):
        if self.write_error:
            raise DeviceError(self.write_error)

    def close(self):
        raise DeviceError("the cable is out")


def test_a_glitch_that_is_over_is_not_the_reason_for_a_later_failure():
    device = Flaky()
    worker = DeviceWorker("it", device, np.empty(0, bool), 1, 0.1)
    worker.start()
    worker.submit(np.zeros(1))
    eventually(lambda: worker.error == "a glitch")
    device.write_error = ""
    worker.submit(np.zeros(1))
    eventually(lambda: worker.error == "")
    worker.request_close()
    assert worker.is_done.wait(30)
    assert worker.error == "the cable is out"
