"""The options for parallel computation."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from heatbench.cli.options.groups import OptionGroup

if TYPE_CHECKING:
    from heatbench.parallel import Workers


@dataclass(frozen=True)
class WorkerFlags(OptionGroup):
    """The choice between local processes and a Dask cluster."""

    count: Annotated[
        int | None,
        typer.Option(
            "--workers",
            min=1,
            metavar="N",
            help="The number of local processes. The default is one for each core.",
        ),
    ] = None
    cluster: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Compute on this trusted Dask scheduler, such as tcp://node1:8786.",
        ),
    ] = None

    @property
    def are_given(self) -> bool:
        """Whether either option was given."""
        return self.count is not None or self.cluster is not None

    @contextmanager
    def started(self, cores: int | None = None) -> Iterator["Workers"]:
        """Starts the workers. Local processes use at most `cores` cores."""
        from heatbench.core import InputError
        from heatbench.parallel import Cluster, Processes, WorkerError

        address = self.cluster
        if self.count is not None and address is not None:
            raise InputError("--workers and --cluster cannot be used together")
        try:
            with Processes(self.count, cores) if address is None else Cluster(address) as workers:
                yield workers
        except WorkerError as error:
            raise InputError(str(error), "" if address is None else "--cluster") from None
