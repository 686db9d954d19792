"""What all fits share: covariance, confidence intervals, noise, outliers and interpolation.

The control loop imports this package, so scipy is imported only inside the functions that need it.
"""

# mypy: implicit-reexport
from heatbench.estimation.autocorrelation import long_run_variance
from heatbench.estimation.covariance import parameter_covariance, propagated_deviation
from heatbench.estimation.intervals import COVERAGE_FACTOR, standard_error, student_coverage_factor
from heatbench.estimation.noise import estimate_noise
from heatbench.estimation.outliers import find_spikes
from heatbench.estimation.scattered import scattered_weights
