"""Whether the prose between two displays has moved on to another lifetime."""

import re

_ANOTHER = re.compile(
    r"order statistic|minim[au]|maxim[au]|conditional|truncat|weighted|biased|residual|equilibrium|posterior|prior\b"
    r"|record|sum of|convol|system|series|parallel|standby|spare|improv|duplicat|reduc|\bnew\b|another|second\b"
    r"|special case|compound|transform|logarithm|reciprocal|whereas|instead|baseline|parent|repair|component|sample",
    re.IGNORECASE,
)
_LAW = re.compile(
    r"(?i:exponential|gamma|normal|uniform|beta|logistic|inverse(?! (?:of|cdf|cum|dist|func))|generali[sz]ed|mixture)"
    r"|(?<![.:]\s)(?<!^)\b[A-Z][a-z]{3,}(?=(?:[ -]\w+){0,2} (?:distribution|law|model|family|density|case))"
    r"|Weibull|Rayleigh"
)
_PLAIN_WORDS = frozenset(["cumulative", "probability", "survival", "hazard", "this", "then", "hence", "thus"])


def changes_subject(between: str, introduction: str) -> bool:
    """``introduction`` is what was said before the earlier display."""
    laws = {word.lower() for word in _LAW.findall(between.strip())} - _PLAIN_WORDS
    return bool(_ANOTHER.search(between)) or any(law not in introduction.lower() for law in laws)
