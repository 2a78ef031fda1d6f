"""The three ways a call can fail, and the cautions of one that succeeds."""

from typing import Self


class InputError(ValueError):
    """An input breaks a rule. The message says what was received, the rule, and what to do next."""


class InfeasibleError(Exception):
    """Each input is valid, but no answer meets all the limits. The message says what is attainable."""


class SolverError(RuntimeError):
    """A solver stopped without an answer that can be trusted."""


class Caution(str):
    """What to know before relying on a result. As text, it is the finding followed by the remedy.

    finding: what was found, in a manager's words. remedy: which setting or column to change.
    subject: the plant, price or record that it concerns, if it is one.
    technical: whether only the person who entered the data needs it, so that it stays off a first screen.
    urgent: whether it could well reverse the decision, so that it comes first there.
    """

    finding: str
    remedy: str
    subject: str | None
    technical: bool
    urgent: bool

    def __new__(
        cls,
        finding: str,
        remedy: str = "",
        *,
        subject: str | None = None,
        technical: bool = False,
        urgent: bool = False,
    ) -> Self:
        caution = super().__new__(cls, f"{finding} {remedy}" if remedy else finding)
        caution.finding, caution.remedy = str(finding), remedy
        caution.subject, caution.technical, caution.urgent = subject, technical, urgent
        return caution

    @classmethod
    def of(cls, said: object) -> Self:
        """A caution as it is, or the one that a warning carries. Plain text is all finding."""
        if isinstance(said, Warning) and len(said.args) == 1:
            said = said.args[0]
        return said if isinstance(said, cls) else cls(str(said))

    def about(self, subject: str | None) -> Self:
        """The same caution, opening with the name of what it concerns, if there is one."""
        if not subject:
            return self
        finding = f"{subject}: {self.finding}"
        return type(self)(finding, self.remedy, subject=subject, technical=self.technical, urgent=self.urgent)
