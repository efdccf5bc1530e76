"""Recognizing a column by its name."""

import re
import unicodedata

_TIERS = {
    "episode": (
        "episode",
        "episodeid episodeindex episodename ep eps trial trialid trialnumber trialno demo demoid "
        "demonstration trajectory trajectoryid traj trajid rollout",
        "run runid track trackid sequence session",
    ),
    "time": (
        "time",
        "t times timestamp timestamps stamp datetime seconds secs sec elapsed elapsedtime",
        "step steps timestep stepindex frame frameindex sample",
        "date",
    ),
    "state": ("state", "states stateid obs observation observations", "s node from"),
    "action": ("action", "actions actionid act acts", "a choice"),
    "next_state": ("nextstate", "nextstates nextobs nextobservation successor snext", "next to"),
    "probability": ("probability", "prob p chance"),
    "x": ("x", "posx xpos positionx xposition px xcoord xcoordinate"),
    "y": ("y", "posy ypos positiony yposition py ycoord ycoordinate"),
}
"""Names for each role. A column of an earlier tier wins over one of a later tier."""

_UNIT = re.compile(r"\s*[(\[].*[)\]]$|(?<=\w)[ _/](m|cm|mm|px|s|ms|us|ns|sec)$")


def plain(name: object) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)).casefold())


def candidates(role: str, names: list[str]) -> list[int]:
    """The positions of the names that fit a role best."""
    bare = [plain(_UNIT.sub("", name.strip().casefold())) for name in names]
    for tier in _TIERS[role]:
        found = [position for position, name in enumerate(bare) if name in tier.split()]
        if found:
            return found
    return []


def known_roles(names: list[str]) -> int:
    return sum(bool(candidates(role, names)) for role in _TIERS)
