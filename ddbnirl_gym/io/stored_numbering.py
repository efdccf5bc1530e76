"""How a saved agent's file holds the environment's own observations and actions."""

from typing import Any

import numpy as np

from ddbnirl_gym.problem.spaces.actions import Actions
from ddbnirl_gym.problem.spaces.coding import Coding
from ddbnirl_gym.problem.spaces.features import Feature
from ddbnirl_gym.problem.spaces.numbering import Listed, Numbered

Arrays = dict[str, np.ndarray]


def pack(numbering: Any) -> tuple[dict[str, Any], Arrays]:
    """A description as JSON, and arrays. A MiniGrid's states are worked out again on loading."""
    header = {"actions": numbering.actions.coding.tree, "closed": numbering.closed}
    header["observations"] = numbering.coding and numbering.coding.tree
    arrays: Arrays = {}
    if isinstance(numbering, Listed):
        header["edges"], arrays["rows"] = numbering.edges, np.array(numbering.rows)
    elif isinstance(numbering, Numbered):
        header |= {"size": len(numbering), "one_hot": numbering.one_hot}
    if numbering.closed and getattr(numbering, "has_own_names", True) and numbering.features:
        features = numbering.features
        header["features"] = {key: f._replace(codes=None) for key, f in features.items()}
        arrays["features"] = np.array([feature.codes for feature in features.values()], np.int32)
    return header, arrays


def unpack(header: dict[str, Any], arrays: Arrays) -> Listed | Numbered:
    actions, features = Actions(Coding(header["actions"])), {}
    for number, (key, (label, _, values, *rest)) in enumerate(header.get("features", {}).items()):
        values = [tuple(value) if isinstance(value, list) else value for value in values]
        features[key] = Feature(label, arrays["features"][number].astype(np.int64), values, *rest)
    if header["observations"] is None:
        return Numbered(header["size"], actions, header["one_hot"], features)
    coding = Coding(header["observations"])
    return Listed(coding, actions, header["edges"], None, arrays["rows"], features)
