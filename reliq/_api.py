"""The public names. Whatever is not listed here may change."""

from reliq import plot
from reliq.analysis.derivation.derive import Derivation, derive
from reliq.analysis.derivation.script import Step
from reliq.analysis.equivalence import fractile, mref, required_factor, sref
from reliq.analysis.factor import Factor
from reliq.analysis.importance import importance, ranking
from reliq.analysis.parts import minimal_cuts, minimal_paths, signature, survival_signature
from reliq.analysis.tables import equivalence_table, fractile_table, mttf_table
from reliq.errors import (
    AccuracyWarning,
    ConvergenceError,
    LimitError,
    ModelError,
    ParameterError,
    ReadError,
    ReliqError,
)
from reliq.formats.lifetimes import from_density, from_hazard, from_reliability
from reliq.formats.read import read
from reliq.model.base import Model
from reliq.model.common_cause import common_cause
from reliq.model.distribution import Numeric
from reliq.model.improvements import Cold, Hot, Improvement, MinimalRepair, Reduce, Warm
from reliq.model.lifetimes.burr_x import BurrX
from reliq.model.lifetimes.burr_xii import BurrXII
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.exponentiated_exponential import ExponentiatedExponential
from reliq.model.lifetimes.exponentiated_weibull import ExponentiatedWeibull
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.gamma import Gamma
from reliq.model.lifetimes.gompertz import Gompertz
from reliq.model.lifetimes.lindley import Lindley
from reliq.model.lifetimes.linear_failure_rate import LinearFailureRate
from reliq.model.lifetimes.lognormal import Lognormal
from reliq.model.lifetimes.lomax import Lomax
from reliq.model.lifetimes.modified_weibull import ModifiedWeibull
from reliq.model.lifetimes.rayleigh import Rayleigh
from reliq.model.lifetimes.weibull import Weibull
from reliq.model.mixture import Mixture
from reliq.model.network import Network
from reliq.model.scipy_lifetime import from_scipy
from reliq.model.standby import Standby, Switch
from reliq.model.structures import (
    ConsecutiveKOutOfN,
    KOutOfN,
    Parallel,
    Series,
    from_cuts,
    from_paths,
    parallel_of_series,
    series_of_parallel,
)
from reliq.report.appendix import Appendix, latex
from reliq.report.table import Table
from reliq.study import Study
from reliq.symbolic.symbols import t
from reliq.verification.audit import Audit
from reliq.verification.formula import parse
from reliq.verification.printed import check_claim, compare_table, compare_value
from reliq.verification.verdict import Verdict
from reliq.verification.verify import verify

__all__ = [
    "AccuracyWarning",
    "Appendix",
    "Audit",
    "BurrX",
    "BurrXII",
    "Cold",
    "ConsecutiveKOutOfN",
    "ConvergenceError",
    "Derivation",
    "Exponential",
    "ExponentiatedExponential",
    "ExponentiatedWeibull",
    "Factor",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Hot",
    "Improvement",
    "KOutOfN",
    "LimitError",
    "Lindley",
    "LinearFailureRate",
    "Lognormal",
    "Lomax",
    "MinimalRepair",
    "Mixture",
    "Model",
    "ModelError",
    "ModifiedWeibull",
    "Network",
    "Numeric",
    "Parallel",
    "ParameterError",
    "Rayleigh",
    "ReadError",
    "Reduce",
    "ReliqError",
    "Series",
    "Standby",
    "Step",
    "Study",
    "Switch",
    "Table",
    "Verdict",
    "Warm",
    "Weibull",
    "check_claim",
    "common_cause",
    "compare_table",
    "compare_value",
    "derive",
    "equivalence_table",
    "fractile",
    "fractile_table",
    "from_cuts",
    "from_density",
    "from_hazard",
    "from_paths",
    "from_reliability",
    "from_scipy",
    "importance",
    "latex",
    "minimal_cuts",
    "minimal_paths",
    "mref",
    "mttf_table",
    "parallel_of_series",
    "parse",
    "plot",
    "ranking",
    "read",
    "required_factor",
    "series_of_parallel",
    "signature",
    "sref",
    "survival_signature",
    "t",
    "verify",
]
