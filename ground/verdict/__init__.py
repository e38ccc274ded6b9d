"""Whether a flight passed, judged from the truth."""

from ground.verdict.judge import Finding, Verdict

__all__ = ["Finding", "Verdict"]
