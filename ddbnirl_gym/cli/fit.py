"""`ddbnirl fit`."""

import warnings
from argparse import Namespace

import ddbnirl_gym as dg
from ddbnirl_gym.cli import output
from ddbnirl_gym.envs.discretization import choose_downsampling, round_cell_size
from ddbnirl_gym.envs.registered import make_env
from ddbnirl_gym.io import messages
from ddbnirl_gym.io.numbered import demonstrations_in
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.recordings import understand
from ddbnirl_gym.problem import tracking
from ddbnirl_gym.problem.decisions import flatten, require_possible
from ddbnirl_gym.problem.demonstrations import numbered
from ddbnirl_gym.problem.mdp import from_tables
from ddbnirl_gym.problem.simulators.estimation import from_demonstrations
from ddbnirl_gym.report.page import page
from ddbnirl_gym.report.tables import (
    digits_for,
    for_people,
    segment_table,
    subgoal_table,
    with_degrees,
)

_RESULTS = ("subgoals.csv", "segments.csv", "report.html", "model.npz")
_FLAT = 0.1
_MODELS = {"temporal": "TemporalBNIRL", "spatial": "SpatialBNIRL", "bnirl": "BNIRL"}


def run(arguments: Namespace) -> int:
    output.require_room(arguments, _RESULTS)
    options, notes, reading = output.options_in(arguments), output.Notes(), None
    with notes.of_warnings():
        if arguments.env or arguments.transitions or arguments.estimate:
            mdp, demos = _discrete(arguments, options, notes)
        else:
            reading = understand(arguments.files, options)
            notes.say(*reading.summary())
            if (reading.outside or 0) > _FLAT or arguments.cell_size is None:
                notes.say("`ddbnirl segment` needs no cells, and uses every coordinate.")
            mdp, demos = _continuous(reading.recording, arguments.cell_size, arguments.every, notes)
    model = getattr(dg, _MODELS[arguments.model])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dg.ConvergenceWarning)  # It is printed below.
        agent = model(mdp, n_samples=arguments.n_samples, seed=arguments.seed).fit(demos)
    projection = reading.recording.projection if reading else None
    subgoals, segments = (
        with_degrees(table(agent), projection) for table in (subgoal_table, segment_table)
    )
    digits = dict.fromkeys("xy", digits_for(mdp.layout.cell_size)) if mdp.layout else {}
    shown = for_people(subgoals.round(digits).set_index(agent.inference.ranks))
    html = page(agent, reading, shown, output.title_of(arguments.files), notes)
    output.write_results(arguments, _RESULTS, [subgoals, segments], html, agent)
    output.print_results(arguments, _RESULTS, shown, agent.posterior.diagnostics)
    return 0


def _continuous(
    recording: dg.Recording, cell_size: float | None, every: int | None, notes: output.Notes
) -> tuple[dg.TabularMDP, dg.Demonstrations]:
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
        notes.say(f"Note: these episodes do not move, and are left out: {messages.listed(still)}.")
    return env.mdp, demos


def _discrete(
    arguments: Namespace, options: Options, notes: output.Notes
) -> tuple[dg.TabularMDP, dg.Demonstrations]:
    if arguments.cell_size or arguments.every or arguments.columns:
        raise ValueError("--cell-size, --every and --columns are for continuous recordings only")
    demos, roles = demonstrations_in(arguments.files, options)
    if arguments.env:
        mdp = dg.TabularMDP.from_env(make_env(arguments.env))
    elif arguments.transitions:
        shared = {name: getattr(options, name) for name in ("encoding", "decimal", "allow_pickle")}
        mdp = dg.read_transitions(arguments.transitions, **shared)
    else:
        mdp = from_tables(from_demonstrations(demos))
    kind = "without" if demos.actions is None else "with"
    notes.say(f"Read {len(demos)} episodes, {demos.n_decisions:,} steps {kind} actions.")
    notes.say(messages.roles(roles))
    notes.say(f"The model has {mdp.n_states:,} states and {mdp.n_actions} actions.")
    cure = (
        "Check that states and actions are numbered as the model's, that each action is the one "
        "taken in the state of its row, and that --episode is right"
    )
    require_possible(
        flatten(numbered(demos, mdp.numbering)).as_paths().moves(),
        demos.names,
        mdp.transitions,
        cure,
    )
    return mdp, demos
