"""What the name of a column says."""

import functools
import re
import unicodedata

_COUNTERS = "step steps timestep stepindex frame frameindex sample"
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
        _COUNTERS,
        "date",
    ),
    "state": ("state", "states stateid obs observation observations", "s node from"),
    "action": ("action", "actions actionid act acts", "a choice"),
    "next_state": (
        "nextstate",
        "nextstates nextobs nextobservation nextobservations successor snext",
        "next to",
    ),
    "probability": ("probability", "prob p chance"),
    "x": ("x", "posx xpos positionx xposition px xcoord xcoordinate"),
    "y": ("y", "posy ypos positiony yposition py ycoord ycoordinate"),
}
"""The plain names of each role. A column of an earlier tier wins over one of a later tier."""

_HINTS = {
    "episode": "id ids identity identifier individual animal subject subj participant person "
    "pedestrian ped agent object obj particle vehicle vessel ship mmsi tag bird fish fly mouse rat "
    "worm cell player user name trip flight episode trial track tracklet trajectory traj demo run "
    "session rep repetition icao device collar",
    "activity": "zone aoi phase stage mode status event activity behavior behaviour button "
    "gripper contact",
    "part": "bodypart bodyparts keypoint keypoints landmark landmarks marker joint bone node "
    "pointid",
    "time": "time times t ts timestamp timestamps stamp datetime clock epoch utc gmt gpst elapsed "
    "sec secs seconds millis milliseconds micros microseconds nanoseconds",
    "frame": "frame frames framenumber fr fnum tick timestep",
    "interval": "delta dt diff duration lag interval rate start end onset reaction response total "
    "zone offset exposure sub difference",
    "likelihood": "likelihood confidence conf score scores probability prob visibility visible "
    "valid tracked detected",
    "loss": "lost missing occluded invalid untracked",
    "position": "position positions pos xy xyz location loc translation coords coordinates "
    "centroid pose point points trajectory trajectories traj trajs "
    "tracks utm projected geometry geom wkt",
    "state": "state states observation observations obs qpos",
    "no position": "rotation rot orientation orient ori quaternion quat euler angle angles angular "
    "rpy velocity velocities vel velo qvel speed twist linear acceleration accel acc gyro "
    "gyroscope mag magnetometer force forces torque effort wrench moment direction dir "
    "heading error err residual std sd sigma var variance cov covariance bias size scale delta "
    "diff dot action actions rate jerk dt se precision uncertainty accuracy gravity",
    "scenery": "goal goals target targets start starts init initial final obstacle obstacles "
    "landmarks waypoints arena mean",
    "picture": "image images img imgs rgb rgbd depth depths video videos pixels jpeg jpg png mask "
    "masks segmentation pointcloud cloud",
    "second choice": "next prev previous target goal desired cmd command setpoint joint "
    "joints info infos action actions to rel relative des ref reference ctrl joystick",
}
"""Words that hint at a role from within a longer name. The values have to bear them out."""

_FLAGS = {
    "first": "episodestart episodestarts isfirst",
    "last": "done dones nextdone terminal terminals terminated terminations truncated truncations "
    "timeout timeouts islast isterminal",
}
"""Of columns that are true in that step of an episode."""

_HINTED = {role: frozenset(listed.split()) for role, listed in _HINTS.items()}
_UNMISTAKABLE = re.compile("timestamp|datetime")
"""These count even where no capital or space sets them off."""

_SECOND = r"(?:sec(?:ond)?s?)"
_TIME_UNIT = re.compile(
    rf"\b(?:(?P<ms>ms|millis|(?:m|milli) ?{_SECOND})|(?P<us>[uμ]s|micros|(?:[uμ]|micro) ?{_SECOND})"
    rf"|(?P<ns>ns|nanos|(?:n|nano) ?{_SECOND})|(?P<s>s|{_SECOND}))\b"
)

_PLAIN_UNIT = re.compile(r"\s*[(\[].*[)\]]$|(?<=\w)[ _/](m|cm|mm|px|s|ms|us|ns|sec)$")
_BRACKETS = re.compile(r"\s*[(\[](?![xyzwXYZW][)\]]|\d+[)\]])([^()\[\]]*)[)\]]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")


def plain(name: object) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)).casefold())


def pieces(name: str) -> list[re.Match[str]]:
    """The words of `pose.leftHand_X (mm)`, and where they stand. A unit is none of them."""
    return list(_WORD.finditer(_BRACKETS.sub(lambda unit: " " * len(unit[0]), name)))


def words(name: str) -> list[str]:
    return [plain(piece[0]) for piece in pieces(name)]


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name)


def unit(name: str) -> str:
    """What stands in brackets, or nothing."""
    return "".join(_BRACKETS.findall(name)[-1:]).strip().casefold()


@functools.lru_cache(4096)
def time_unit(name: str) -> str | None:
    """The last that it spells, as s, ms, us or ns."""
    return [None, *(found.lastgroup for found in _TIME_UNIT.finditer(" ".join(words(name))))][-1]


@functools.lru_cache(4096)
def hints(name: str, role: str) -> bool:
    whole = plain(without_unit(name))
    return not _HINTED[role].isdisjoint([*words(name), whole, *_UNMISTAKABLE.findall(whole)])


@functools.lru_cache(1024)
def is_flag(name: str, step: str | None = None) -> bool:
    return any(plain(name) in _FLAGS[each].split() for each in ([step] if step else _FLAGS))


def is_plain(name: str, role: str) -> bool:
    return role in _tiers_of(name)


def suggests(name: str, role: str) -> bool:
    """Whether it is a plain name of the role, or hints at it."""
    return hints(name, role) or is_plain(name, role)


def says_where(name: str) -> bool:
    return hints(name, "position") or hints(name, "state")


def mentions(name: str, point: str | None) -> bool:
    """Whether it has all the words of the point; any does, if there is none."""
    return set(words(point or "")) <= set(words(name))


def is_counter(name: str) -> bool:
    return _tiers_of(name).get("time") == _TIERS["time"].index(_COUNTERS)


def candidates(role: str, names: list[str]) -> list[int]:
    """The positions of the plain names that fit a role best."""
    tiers = [_tiers_of(name).get(role) for name in names]
    best = min((tier for tier in tiers if tier is not None), default=-1)
    return [position for position, tier in enumerate(tiers) if tier == best]


@functools.lru_cache(1024)
def _tiers_of(name: str) -> dict[str, int]:
    bare = plain(_PLAIN_UNIT.sub("", name.strip().casefold()))
    return {
        role: at
        for role, tiers in _TIERS.items()
        for at, tier in enumerate(tiers)
        if bare in tier.split()
    }


def entries_among(names: list[str]) -> set[int]:
    """The positions of those like `trajectory[0]`, which bear the name of a whole vector."""
    vectors = {name.removesuffix("[1]") for name in names if name.endswith("[1]")}
    return {at for at, name in enumerate(names) if name.partition("[")[0] in vectors}


def first_axes(names: list[str]) -> list[str]:
    """Those that are the x or the latitude of a pair."""
    others = set(map(plain, names))
    pairs = (("x", "y"), ("latitude", "longitude"), ("lat", "lon"), ("lat", "long"), ("lat", "lng"))
    return [
        name
        for name, bare in zip(names, map(plain, names), strict=True)
        if any(x in bare and y.join(bare.rsplit(x, 1)) in others for x, y in pairs)
        and not hints(name, "no position")
    ]


def order_of_degrees(name: str) -> str | None:
    """Of a vector whose name spells it out, as `latlng` and `Longitude/Latitude` do."""
    lat, lon, bare = "lat(itude)?", "(lon|long|lng|longitude)", plain(name)
    orders = {"latlon": lat + lon, "lonlat": lon + lat}
    return next((order for order, spelled in orders.items() if re.search(spelled, bare)), None)


def axes_last(titles: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Names of several levels. A pivot table has the axes in the first, above the individuals."""
    first, last = (list({title[at] for title in titles if title[1:]}) for at in (0, -1))
    if first_axes(last) or not first_axes(first):
        return titles
    return [(*title[1:], title[0]) for title in titles]


def known_roles(names: list[str]) -> int:
    """How much a row looks like a header."""
    if not any(map(str.isalpha, unicodedata.normalize("NFKC", "".join(names)))):
        return 0
    paired = bool(first_axes([name for name in names[:60] if len(name) < 80]))
    found = {role for name in names for role in _tiers_of(name)} | set("xy" * paired)
    return len(found) + paired
