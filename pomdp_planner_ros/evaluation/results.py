"""The results file of an evaluation, and the journal that takes each episode as it ends."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Any

from ..built_ins import REVISIONS
from ..core.errors import InputError, file_error
from ..formats.text_files import check_writable, read_text, write_text
from .episodes import Episode
from .experiment import Experiment
from .statistics import summarise

FORMAT, VERSION = "pomdp-planner-results", 1
_MAX_BYTES = 2_000_000_000
_REMEDY = "give another --out, or --fresh to replace it"


@dataclass
class Run:
    experiment: Experiment
    episodes: dict[int, Episode] = field(default_factory=dict)  # by number

    def __post_init__(self) -> None:
        self.identity = self.experiment.identity()
        self.revision = self.latest_revision = REVISIONS.get(self.experiment.problem, 1)

    def first(self, count: int) -> list[Episode]:
        return [self.episodes[number] for number in range(count)]


class ResultsFile:
    """While it is open, a journal beside it holds what it lacks. Opening it reads both."""

    def __init__(self, path: Path, runs: Sequence[Run], journal: IO[bytes]) -> None:
        self._path, self._runs, self._journal = path, runs, journal
        self._added = 0

    @classmethod
    @contextlib.contextmanager
    def opened(cls, path: Path, runs: Sequence[Run], is_fresh: bool) -> Iterator["ResultsFile"]:
        """Fills `runs` with their stored episodes. A file that holds any others is refused."""
        check_writable(path)
        check_writable(journal_path := path.with_name(f"{path.name}.journal"))
        with journal_path.open("a+b", buffering=0) as journal:
            try:
                fcntl.lockf(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)  # which no fork inherits
            except (BlockingIOError, PermissionError):
                raise file_error(path, "another evaluation is writing it") from None
            results = cls(path, runs, journal)
            try:
                if not is_fresh:
                    results._read()
                try:
                    yield results
                finally:
                    results._save()
            finally:
                if not journal.seek(0, os.SEEK_END):
                    journal_path.unlink(missing_ok=True)

    def require_latest_revision(self) -> None:
        """Episodes of a problem that has since changed can be read, but not added to."""
        for run in self._runs:
            if run.revision != run.latest_revision:
                then = f"revision {run.revision} of {run.experiment.problem}"
                cause = f"its episodes are of {then}, which is now at {run.latest_revision}"
                raise file_error(self._path, f"{cause}: {_REMEDY}")

    def add(self, run: Run, episode: Episode) -> None:
        self._added += 1
        if self._added & (self._added - 1) == 0:  # ever more seldom, as the file grows
            self._save()
            return
        entry = {"version": VERSION, "identity": run.identity, "revision": run.revision}
        entry["records"] = [asdict(episode)]
        try:
            self._journal.write(json.dumps(entry).encode() + b"\n")
            os.fsync(self._journal.fileno())
        except OSError as error:
            raise file_error(self._journal.name, f"cannot be written: {error.strerror}") from None

    def _save(self) -> None:
        if stored := [_stored(run) for run in self._runs if run.episodes]:
            body = stored[0] if len(self._runs) == 1 else {"runs": stored}
            content = {"format": FORMAT, "version": VERSION, **body}
            write_text(self._path, json.dumps(content, indent=1, default=str) + "\n")
            self._journal.truncate(0)

    def _read(self) -> None:
        self._journal.seek(0)
        # A line without its end is one that a kill cut short.
        lines = self._journal.read().split(b"\n")[:-1]
        text = read_text(self._path, "results", _MAX_BYTES) if self._path.exists() else ""
        try:
            for content in [text] * bool(text.strip()) + [line.decode() for line in lines]:
                self._take(json.loads(content))
        except InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            raise file_error(
                self._path, f"it holds no results, or damaged ones: {_REMEDY}"
            ) from None

    def _take(self, content: dict[str, Any]) -> None:
        if content.get("format", FORMAT) != FORMAT:
            raise ValueError
        if (version := content["version"]) != VERSION:
            cause = f"has version {version!r}, and this release reads {VERSION}"
            raise file_error(self._path, cause)
        for stored in content.get("runs", [content]):
            runs = [run for run in self._runs if run.identity == stored.get("identity")]
            if not runs:
                cause = _difference(stored.get("experiment"), self._runs)
                raise file_error(self._path, f"it holds results for {cause}: {_REMEDY}")
            revision = stored.get("revision", 1)
            if type(revision) is not int or (runs[0].episodes and revision != runs[0].revision):
                raise ValueError
            runs[0].revision = revision
            runs[0].episodes |= {one["number"]: _episode(one) for one in stored["records"]}


def saved_solver(path: Path) -> str | None:
    """Of a file with one solver's results. Whatever is wrong with it, `ResultsFile` will say."""
    with contextlib.suppress(InputError, KeyError, TypeError, ValueError, RecursionError):
        return json.loads(read_text(path, "results", _MAX_BYTES))["solver"]
    return None


def _episode(record: dict[str, Any]) -> Episode:
    episode = Episode(**record)
    numbers = [
        value for name, value in record.items() if name not in ("success", "ending", "metrics")
    ]
    if not all(type(value) in (int, float) for value in (*numbers, *episode.metrics.values())):
        raise ValueError
    return episode


def _stored(run: Run) -> dict[str, Any]:
    episodes = [run.episodes[number] for number in sorted(run.episodes)]
    return {
        "problem": run.experiment.problem,
        "solver": run.experiment.solver,
        "experiment": asdict(run.experiment),
        "identity": run.identity,
        "revision": run.revision,
        **summarise(episodes),
        "records": list(map(asdict, episodes)),
    }


def _difference(stored: dict[str, Any] | None, runs: Sequence[Run]) -> str:
    if stored is None:
        return "another experiment"
    stored = {"simulator_settings": {}} | stored  # which earlier releases did not write
    own = [json.loads(json.dumps(asdict(run.experiment), default=str)) for run in runs]
    keys = min(([key for key in one if one[key] != stored[key]] for one in own), key=len)
    return f"{keys[0]} {stored[keys[0]]}" if keys else "files that have since changed"
