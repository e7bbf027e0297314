"""The works that a fit's methods cite, as text and as BibTeX."""

import tomllib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files

from bayes_ichthyo.report.markup import as_latex, plain

BIBTEX_HEADING = "% References of a fit made with bayes_ichthyo"


@dataclass(frozen=True)
class Reference:
    author: list[str]
    year: int
    title: str
    journal: str = ""
    howpublished: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""

    @property
    def short_authors(self) -> str:
        surnames = [name.partition(",")[0] for name in self.author]
        return f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames)

    def __str__(self) -> str:
        *others, last = self.author
        authors = f"{', '.join(others)} and {last}" if others else last
        source = f"{self.journal} {self.volume}" if self.journal else self.howpublished
        place = f": {self.pages}" * bool(self.pages) + f". doi:{self.doi}" * bool(self.doi)
        return f"{authors} ({self.year}). {self.title}. {source}{place}."


@cache
def references() -> dict[str, Reference]:
    text = (files("bayes_ichthyo.report") / "references.toml").read_text("utf-8")
    return {key: Reference(**fields) for key, fields in tomllib.loads(text).items()}


def as_bibtex(keys: Iterable[str]) -> str:
    entries = [BIBTEX_HEADING]
    for key in keys:
        work = references()[key]
        # Braces keep a title's capitals, and keep a project's name from being read as a person's.
        names = [_latex(name) if "," in name else f"{{{_latex(name)}}}" for name in work.author]
        fields = {name: _latex(value) for name, value in asdict(work).items() if value}
        fields |= {"author": " and ".join(names), "title": f"{{{fields['title']}}}"}
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        entries.append(f"@{'article' if work.journal else 'misc'}{{{key},\n{lines}}}")
    return "\n\n".join(entries) + "\n"


def _latex(value: object) -> str:
    return as_latex(plain(value)).strip().replace("–", "--")
