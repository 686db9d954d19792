"""Runs independent tasks in this process, in local processes or on a Dask cluster.

A task is a module-level function and one argument that holds all its data, so its result does not
depend on where it runs.
"""

from heatbench.parallel.cluster import Cluster
from heatbench.parallel.processes import Processes, end_with_the_parent
from heatbench.parallel.tasks import report_progress, task_threads
from heatbench.parallel.workers import WorkerError, Workers, usable_cores

__all__ = [
    "Cluster",
    "Processes",
    "WorkerError",
    "Workers",
    "end_with_the_parent",
    "report_progress",
    "task_threads",
    "usable_cores",
]
