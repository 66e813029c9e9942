"""`--set simulator.KEY` changes the world, and not what the planner is told of it."""

import json
from dataclasses import replace

import pytest

from pomdp_planner_ros.core.budget import Budget
from pomdp_planner_ros.evaluation.episodes import EpisodeRunner
from pomdp_planner_ros.evaluation.experiment import Experiment

AUV = Experiment("auv", "cc-pomcp", Budget(simulations=5))
BRIEF = ("--solver", "cc-pomcp", "--simulations", 5)
ONCE = (*BRIEF, "--episodes", 1, "--steps", 1)


def test_only_the_simulator_is_changed():
    given = {"drift": "2e-1", "start": None}
    experiment = replace(AUV, problem_settings={"gps_noise": 3}, simulator_settings=given)
    mission, world = EpisodeRunner(experiment).prepare(0)
    told, true = mission.task.settings, world.body._settings
    assert (true.drift, true.gps_noise) == (0.2, 3.0)
    assert (told.drift, told.gps_noise) == (type(told)().drift, 3.0)


@pytest.mark.parametrize(
    "words, said",
    [
        (("evaluate", "auv", "--set", "simulator.drfit=1"), "did you mean 'simulator.drift'"),
        (("evaluate", "auv", "--set", "simulator.drift=-1"), "simulator.drift must be at least 0"),
        (("evaluate", "auv", "--set", "simulator.speed=2"), "simulator.speed is for"),
        (("evaluate", "auv", "--set", "simulator.seed=2"), "use --seed"),
        (("explain", "auv", "--set", "simulator.ned=true"), "simulator.ned is for"),
        (("demo", "auv", "--set", "simulator.gps=wet"), "simulator.gps must be one of"),
        (("evaluate", "tiger", "--set", "simulator.drift=1"), "simulator.drift: the simulator of"),
        (("solve", "tiger", "--set", "simulator.drift=1"), "solve runs no simulator"),
        (("tune", "auv", "--range", "simulator.drift=[0,1]"), "--range takes solver.KEY"),
    ],
)
def test_what_would_have_no_effect_is_refused_by_name(cli, words, said):
    status, report, _ = cli(*words, *BRIEF)
    assert status == 2 and said in report["message"]


def test_results_of_one_sea_are_not_resumed_in_another(cli, tmp_path):
    words = ("evaluate", "auv", *ONCE, "--out", tmp_path / "out.json")
    assert cli(*words, "--set", "simulator.drift=0.2")[1]["resumed"] == 0
    assert cli(*words, "--set", "simulator.drift=0.2")[1]["resumed"] == 1
    assert "results for simulator_settings {'drift': 0.2}" in cli(*words)[1]["message"]


def test_results_from_before_there_were_simulator_settings_are_not_damaged(cli, tmp_path):
    words = ("evaluate", "auv", *ONCE, "--out", out := tmp_path / "out.json")
    cli(*words)
    stored = json.loads(out.read_text())
    del stored["experiment"]["simulator_settings"]
    out.write_text(json.dumps(stored))
    assert "results for seed 0" in cli(*words, "--seed", 1)[1]["message"]
    other_sea = cli(*words, "--set", "simulator.drift=0.2")[1]["message"]
    assert "results for simulator_settings {}" in other_sea
    assert cli(*words)[1]["resumed"] == 1


def test_an_experiment_without_them_keeps_its_identity():
    assert AUV.identity() == "d65fcb790b3ee9a085b664768cef1eae"


def test_a_file_that_the_simulator_reads_is_part_of_the_identity(tmp_path):
    (file := tmp_path / "sea.csv").write_text("x,y\n1,2\n")
    experiment = replace(AUV, simulator_settings={"waypoint_file": str(file)})
    before = experiment.identity()
    file.write_text("x,y\n1,3\n")
    assert experiment.identity() != before
