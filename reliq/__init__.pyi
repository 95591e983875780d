# The public names. Whatever is not listed here may change.

from . import plot
from .analysis.allocation.allocation import Allocation, allocate
from .analysis.allocation.option import Option
from .analysis.approximation import approximation
from .analysis.derivation.derivation import Derivation, derive
from .analysis.derivation.script import Step
from .analysis.factors.equivalence import aref, fractile, mref, required_factor, sref
from .analysis.factors.factor import Factor
from .analysis.importance import importance, ranking
from .analysis.parts import minimal_cuts, minimal_paths, signature, survival_signature
from .analysis.replacement.result import Replacement, replacement
from .analysis.stress import stress_strength
from .analysis.tables import equivalence_table, fractile_table, mttf_table
from .errors import AccuracyWarning, ConvergenceError, LimitError, ModelError, ParameterError, ReadError, ReliqError
from .formats.read import read
from .formats.typed_laws import from_cdf, from_density, from_generator, from_hazard, from_reliability
from .model.base import Model
from .model.blocks.builders import from_cuts, from_paths, parallel_of_series, series_of_parallel
from .model.blocks.common_cause import common_cause
from .model.blocks.dependent import Copula, dependent
from .model.blocks.load_sharing import LoadSharing
from .model.blocks.mixture import Mixture
from .model.blocks.network import Network
from .model.blocks.phased import Phased
from .model.blocks.random_parameter import random_parameter
from .model.blocks.shifted import Shifted
from .model.blocks.standby import Standby
from .model.blocks.structures import ConsecutiveKOutOfN, KOutOfN, Parallel, Series
from .model.blocks.switch import Switch
from .model.engines.distribution import Numeric
from .model.improve.improvements import Cold, Hot, Improvement, MinimalRepair, Warm
from .model.improve.overhaul import Overhaul
from .model.improve.proof_test import ProofTest
from .model.improve.reduce import FasterRepair, Reduce
from .model.lifetimes.burr_x import BurrX
from .model.lifetimes.burr_xii import BurrXII
from .model.lifetimes.deterministic import Deterministic
from .model.lifetimes.exponential import Exponential
from .model.lifetimes.exponentiated_exponential import ExponentiatedExponential
from .model.lifetimes.exponentiated_weibull import ExponentiatedWeibull
from .model.lifetimes.fixed import Fixed
from .model.lifetimes.gamma import Gamma
from .model.lifetimes.gompertz import Gompertz
from .model.lifetimes.lindley import Lindley
from .model.lifetimes.linear_failure_rate import LinearFailureRate
from .model.lifetimes.lognormal import Lognormal
from .model.lifetimes.lomax import Lomax
from .model.lifetimes.modified_weibull import ModifiedWeibull
from .model.lifetimes.rayleigh import Rayleigh
from .model.lifetimes.weibull import Weibull
from .model.repair.markov import Markov
from .model.repair.repairable import Repairable
from .model.user_laws.scipy_lifetime import from_scipy
from .notation import parse
from .report.appendix import Appendix, latex
from .report.table import Table
from .storage import restore
from .study import Study
from .symbolic.symbols import t
from .verification.audit import Audit
from .verification.manuscript.paper import Manuscript
from .verification.orders.checks import check_ageing, check_order
from .verification.printed import check_claim, compare_table, compare_value
from .verification.verdict import Verdict
from .verification.verify import verify

__version__: str

__all__ = [
    "AccuracyWarning",
    "Allocation",
    "Appendix",
    "Audit",
    "BurrX",
    "BurrXII",
    "Cold",
    "ConsecutiveKOutOfN",
    "ConvergenceError",
    "Copula",
    "Derivation",
    "Deterministic",
    "Exponential",
    "ExponentiatedExponential",
    "ExponentiatedWeibull",
    "Factor",
    "FasterRepair",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Hot",
    "Improvement",
    "KOutOfN",
    "LimitError",
    "Lindley",
    "LinearFailureRate",
    "LoadSharing",
    "Lognormal",
    "Lomax",
    "Manuscript",
    "Markov",
    "MinimalRepair",
    "Mixture",
    "Model",
    "ModelError",
    "ModifiedWeibull",
    "Network",
    "Numeric",
    "Option",
    "Overhaul",
    "Parallel",
    "ParameterError",
    "Phased",
    "ProofTest",
    "Rayleigh",
    "ReadError",
    "Reduce",
    "ReliqError",
    "Repairable",
    "Replacement",
    "Series",
    "Shifted",
    "Standby",
    "Step",
    "Study",
    "Switch",
    "Table",
    "Verdict",
    "Warm",
    "Weibull",
    "allocate",
    "approximation",
    "aref",
    "check_ageing",
    "check_claim",
    "check_order",
    "common_cause",
    "compare_table",
    "compare_value",
    "dependent",
    "derive",
    "equivalence_table",
    "fractile",
    "fractile_table",
    "from_cdf",
    "from_cuts",
    "from_density",
    "from_generator",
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
    "random_parameter",
    "ranking",
    "read",
    "replacement",
    "required_factor",
    "restore",
    "series_of_parallel",
    "signature",
    "sref",
    "stress_strength",
    "survival_signature",
    "t",
    "verify",
]
