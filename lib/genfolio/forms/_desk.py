"""What the case form has open: a study, a market, and the files that they may name. It has no widget."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from genfolio import _running, _tables, cases
from genfolio._errors import InputError
from genfolio._tables.container import TABLE_SUFFIXES, Container
from genfolio._tables.draft import Draft
from genfolio.cases._hourly.model import usual_spreads
from genfolio.cases._locate import bundled_cases, locate
from genfolio.files._grid.opening import expanded
from genfolio.forms._picking import original_name

LINK = "hourly_case"
NEW = {f"a new {kind} case": kind for kind in cases.Case._KINDS}


@dataclass(frozen=True)
class Desk:
    """A change gives a new desk, so a slip leaves the old one whole. current is the draft on show."""

    new_folder: Callable[[], Path]
    current: Any = None
    study: Draft | None = None
    market: Draft | None = None
    files: dict[str, Path] = field(default_factory=dict)
    saved_markets: dict[Draft, Path] = field(default_factory=dict)

    def edited(self, draft: Draft) -> Self:
        if draft.kind is cases.HourlyCase:
            return replace(self, current=draft, market=draft)
        return replace(self, current=draft, study=draft)

    def opened(self, picked: dict[str, Path]) -> Self:
        """With the cases among these files open, and the other files ready to be named."""
        paths = {name: self._located(path) for name, path in picked.items()}
        tables = [path for path in paths.values() if _is_case_table(path)]
        drafts = [Draft(path) for path in [*tables, *filter(_tables.holds_a_case, paths.values())]]
        markets = [draft for draft in drafts if draft.kind is cases.HourlyCase]
        studies = [draft for draft in drafts if draft not in markets]
        studies = [draft for draft in studies if draft.kind is not cases.SystemCase] or studies
        if len(markets) > 1:  # the study's own is opened, and any other stays a file that it may name
            markets = [
                one for one in markets if one.name in [study.setting(LINK) for study in studies]
            ] or markets
        if max(len(markets), len(studies)) > 1:
            raise InputError(f"{len(drafts)} cases were sent. This form takes one, and one market for it.")
        if not drafts and (folder := next((path for path in paths.values() if path.is_dir()), None)):
            Draft(folder)  # says why it is no case
        own = (
            {}
            if tables
            else {known: path for name, path in paths.items() for known in (name, original_name(name))}
        )
        # What a case has beside it comes before an earlier file of the same name.
        beside = {name for draft in drafts for name in draft.files() if _is_beside(draft, name)}
        desk = replace(
            self, files={name: path for name, path in self.files.items() if name not in beside} | own
        )
        for draft in markets:
            draft.name = "market" if tables else draft.name
            desk = desk.edited(draft)
        for draft in studies:
            desk = desk.edited(draft)
        return desk._linked(is_new_market=bool(markets)) if drafts else desk

    def _located(self, path: Path) -> Path:
        if kind := NEW.get(str(path)):
            doubt = {"outlook": usual_spreads(date.today().year)} if kind == "hourly" else {}
            file = self.new_folder() / f"my_{'market' if doubt else kind}.xlsx"
            return _tables.write_empty(kind, cases.Case._KINDS[kind], file, **doubt)
        return expanded(path).resolve() if expanded(path).is_file() else locate(path)

    def _linked(self, *, is_new_market: bool) -> Self:
        """The user's own market is used when it arrives, and later by a study that has none of its own."""
        study, market = self.study, self.market
        if not study or not market or LINK not in study.kind._SETTINGS.model_fields:
            return self
        named = study.setting(LINK)
        has_none = not _is_beside(study, named) if named else study.setting("currency") is None
        if not is_new_market and has_none and named and named not in bundled_cases():
            return self  # it names a market that is still to come
        if market.path not in bundled_cases().values() and (is_new_market or has_none):
            linked = study.with_setting(LINK, market.name) if named != market.name else study
            return replace(self, study=linked, current=linked if self.current is study else self.current)
        return self

    @property
    def uses_market(self) -> bool:
        return bool(self.study and self.market and self.study.setting(LINK) == self.market.name)

    def case(self) -> Any:
        """The current draft as a case, or the InputError that lists its faults."""
        if self.market and self.uses_market and self.current is not self.market:
            return self.current.case(self.files | {self.market.name: self.saved_market()})
        return self.current.case(self.files)

    def saved_market(self) -> Path:
        """The market as a case that others can name: fitted, as by `genfolio fit`, unless it is replayed."""
        assert self.market
        if self.market not in self.saved_markets:
            try:
                market = self.market.case(self.files)
            except InputError as refusal:
                raise InputError(f"Mend the market first. {refusal}") from None
            if len(market["records"]) and not market.settings.replay:
                _running.announce("Fitting the market", 0.0)
                path = market.fitted().save(self.new_folder() / "fitted_market.xlsx")
            else:
                path = market.save(self.new_folder() / Path(self.market.name).stem)
            self.saved_markets[self.market] = path
        return self.saved_markets[self.market]

    def sources(self) -> str:
        """The case, the market and the files that the current draft's answer rests on."""
        draft, market = self.current, self.current.setting(LINK)
        parts = [f"the case {draft.name}"]
        if files := [name for name in draft.files() if name != market]:
            parts[0] += f", with {', '.join(files)}"
        if market:
            parts.append(f"the market {market}")
            if self.market and self.uses_market and (records := self.market.files()):
                how = "replayed from" if self.market.setting("replay") else "fitted to"
                parts[1] += f", {how} {', '.join(records)}"
            elif self.uses_market:
                parts[1] += ", as it stands in this form"
        return "; and ".join(parts)


def _is_case_table(path: Path) -> bool:
    """Whether it is the file, such as case.csv, that stands for its folder."""
    is_table = path.stem.strip().casefold() == "case" and path.suffix.lower() in TABLE_SUFFIXES
    return is_table and not _tables.holds_a_case(path)


def _is_beside(draft: Draft, name: str) -> bool:
    container = Container(draft.path)
    return name in container.items or container.beside(name).exists()
