"""`ddbnirl segment`."""

import warnings
from argparse import Namespace

import ddbnirl_gym as dg
from ddbnirl_gym.cli import output
from ddbnirl_gym.io.recordings import understand
from ddbnirl_gym.report import free_space
from ddbnirl_gym.report.tables import for_people

_RESULTS = ("subgoals.csv", "segments.csv", "labels.csv", "report.html", "model.npz")


def run(arguments: Namespace) -> int:
    output.require_room(arguments, _RESULTS)
    agent, notes = (
        dg.ContinuousBNIRL(seed=arguments.seed, n_samples=arguments.n_samples),
        output.Notes(),
    )
    with notes.of_warnings():
        reading = understand(arguments.files, output.options_in(arguments))
        notes.say(*reading.summary())
        warnings.simplefilter("ignore", dg.ConvergenceWarning)  # It is printed below.
        agent.fit(reading.recording)
    subgoals = free_space.subgoal_table(agent)
    tables = [subgoals, free_space.segment_table(agent), free_space.label_table(agent)]
    shown = for_people(subgoals.set_index(agent.inference.ranks))
    page = free_space.page(agent, reading, shown, output.title_of(arguments.files), notes)
    output.write_results(arguments, _RESULTS, tables, page, agent)
    output.print_results(arguments, _RESULTS, shown, agent.posterior.diagnostics)
    return 0
