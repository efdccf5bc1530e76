"""The options that settle what a file leaves open."""

from dataclasses import dataclass

from ddbnirl_gym.problem import checks

Column = str | int
"""A name from the header, or a position counted from 0."""


@dataclass(frozen=True)
class Options:
    """Each is also a flag of `ddbnirl fit`.

    Attributes:
        columns: The two columns that span the plane of a continuous recording.
        state, action, episode, time: The columns with these roles, if their names do not tell.
            `"none"` ignores a column that would otherwise be taken.
        key: The array to read from a `.npz` or `.mat` file.
        encoding: That of a text file which is neither UTF-8 nor UTF-16.
        decimal: `"."` or `","`.
        date_order: `"dmy"` or `"mdy"`.
        allow_pickle: Open pickled data, which can run any code. Only for files that you trust.
    """

    columns: tuple[Column, Column] | None = None
    state: Column | None = None
    action: Column | None = None
    episode: Column | None = None
    time: Column | None = None
    key: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    allow_pickle: bool = False

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, (".", ","))
        if self.date_order is not None:
            checks.choice("date_order", self.date_order, ("dmy", "mdy"))
        if self.columns is not None and (isinstance(self.columns, str) or len(self.columns) != 2):
            raise ValueError(f"columns must name two columns, not {self.columns!r}")

    def chosen(self, role: str) -> Column | None:
        """The column that the user named for a role."""
        if role in ("x", "y"):
            return self.columns["xy".index(role)] if self.columns else None
        return getattr(self, role, None)


def flag(name: str) -> str:
    """An option as an error message names it."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
