"""`ddbnirl fit`."""

import contextlib
import dataclasses
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ddbnirl_gym as dg
from ddbnirl_gym.envs.discretization import choose_downsampling, round_cell_size
from ddbnirl_gym.envs.registered import make_env
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.writing import atomic, csv_bytes, require_absent
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.decisions import flatten, require_possible
from ddbnirl_gym.problem.demonstrations import numbered
from ddbnirl_gym.problem.mdp import from_tables
from ddbnirl_gym.problem.simulators.estimation import from_demonstrations
from ddbnirl_gym.report.page import page
from ddbnirl_gym.report.tables import for_people, segment_table, subgoal_table

_RESULTS = ("subgoals.csv", "segments.csv", "report.html", "model.npz")
_MODELS = {"temporal": "TemporalBNIRL", "spatial": "SpatialBNIRL", "bnirl": "BNIRL"}


class _Notes(list[str]):
    """What was read and chosen: printed now, and listed in the report."""

    def say(self, note: object) -> None:
        if str(note) not in self:
            print(note, flush=True)
            self.append(str(note))

    @contextlib.contextmanager
    def of_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_: self.say(f"Note: {message}.")
            yield


def run(arguments: Namespace) -> int:
    out, notes, recording = arguments.out, _Notes(), None
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must be a folder, and {out} is a file")
    for name in () if arguments.overwrite else _RESULTS:
        require_absent(out / name, "pass --overwrite")
    options = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Options)}
    with notes.of_warnings():
        if arguments.env or arguments.transitions or arguments.estimate:
            mdp, demos = _discrete(arguments, options, notes)
        else:
            recording = dg.read_recording(arguments.files, **options)
            mdp, demos = _continuous(recording, arguments.cell_size, arguments.every, notes)
    model = getattr(dg, _MODELS[arguments.model])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dg.ConvergenceWarning)  # It is printed below.
        agent = model(mdp, n_samples=arguments.n_samples, seed=arguments.seed).fit(demos)

    subgoals, title = subgoal_table(agent), Path(arguments.files[0]).name
    title += f" and {len(arguments.files) - 1} more" * (len(arguments.files) > 1)
    html = page(agent, recording, title, notes).encode(errors="backslashreplace")
    contents = csv_bytes(subgoals), csv_bytes(segment_table(agent)), html
    # No earlier result is replaced until all the new ones have been written.
    with contextlib.ExitStack() as files:
        for name, content in zip(_RESULTS, contents, strict=False):
            files.enter_context(atomic(out / name, arguments.overwrite)).write(content)
        agent.save(out / _RESULTS[-1], overwrite=arguments.overwrite)
    for heading, table in for_people(agent).items():
        print(f"\n{heading}:\n{table.to_string(index=False)}")
    print(f"\n{agent.posterior.diagnostics}")
    print(f"Wrote {', '.join(_RESULTS)} to {out}")
    return 0


def _continuous(
    recording: dg.Recording, cell_size: float | None, every: int | None, notes: _Notes
) -> tuple[dg.TabularMDP, dg.Demonstrations]:
    samples, (x, y) = sum(map(len, recording.points)), recording.axes
    notes.say(f"Read {len(recording)} episodes, {samples:,} samples of {x} and {y}.")
    if cell_size is None:
        cell_size = round_cell_size(tracking.span(recording).max() / 25)
        notes.say(f"Chose a cell size of {cell_size:g}; --cell-size sets it.")
    env = dg.KukaWorkspace.around(recording, cell_size)
    if every is None:
        every = choose_downsampling(recording, cell_size)
        notes.say(f"Chose to keep 1 sample in {every}, about a cell per step; --every sets it.")
    demos, (rows, columns) = env.discretize(recording, every), env.layout.shape
    notes.say(
        f"That gives {demos.n_decisions:,} steps on {rows} × {columns} cells of {cell_size:g}."
    )
    if still := [name for name in recording.names if name not in demos.names]:
        notes.say(f"Note: these episodes do not move, and are left out: {', '.join(still)}.")
    return env.mdp, demos


def _discrete(
    arguments: Namespace, options: dict[str, Any], notes: _Notes
) -> tuple[dg.TabularMDP, dg.Demonstrations]:
    if arguments.cell_size or arguments.every or arguments.columns:
        raise ValueError("--cell-size, --every and --columns are for continuous recordings only")
    demos = dg.read_demonstrations(arguments.files, **options)
    if arguments.env:
        mdp = dg.TabularMDP.from_env(make_env(arguments.env))
    elif arguments.transitions:
        shared = {name: options[name] for name in ("encoding", "decimal", "allow_pickle")}
        mdp = dg.read_transitions(arguments.transitions, **shared)
    else:
        mdp = from_tables(from_demonstrations(demos))
    kind = "without" if demos.actions is None else "with"
    notes.say(f"Read {len(demos)} episodes, {demos.n_decisions:,} steps {kind} actions.")
    notes.say(f"The model has {mdp.n_states:,} states and {mdp.n_actions} actions.")
    cure = "Check that states and actions are numbered as the model's, and that --episode is right"
    require_possible(
        flatten(numbered(demos, mdp.numbering)).as_paths().moves(),
        demos.names,
        mdp.transitions,
        cure,
    )
    return mdp, demos
