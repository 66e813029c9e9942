import math
from collections import Counter, deque
from dataclasses import replace

import numpy as np
import pytest
from support import named_error, shared_file, step_of

from pomdp_planner_ros import TO_ANY_PLACE, TO_ANYWHERE, TO_GOAL, TO_NEAR_PLACE, Outcome, Rng
from pomdp_planner_ros.formats.scenes import read_scene, scene_path
from pomdp_planner_ros.geometry.boxes import Boxes
from pomdp_planner_ros.problems.places import draw_place
from pomdp_planner_ros.problems.roaming.model import Maze2d
from pomdp_planner_ros.problems.roaming.scenes import MazeScene
from pomdp_planner_ros.problems.roaming.terrain import DANGER, WALL, Layout
from pomdp_planner_ros.robots.panda.benchmarks import panda
from pomdp_planner_ros.robots.pedestrian.model import HASTE
from pomdp_planner_ros.sampling.sampler import Sampler
from pomdp_planner_ros.tasks.catalog import Problem


def task_of(name, seed=0, **settings):
    return Problem(name, settings).make_task(Rng(seed))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_buckets_find_the_boxes_that_a_plain_search_does(dimensions):
    rng = np.random.default_rng(0)
    low, points = rng.uniform(-12, 10, (60, dimensions)), rng.uniform(-10, 10, (2000, dimensions))
    high, kinds = low + rng.uniform(0, 6, low.shape), 2 ** rng.integers(1, 4, len(low))
    is_inside = ((low < points[:, None]) & (points[:, None] < high)).all(axis=2)
    expected = np.bitwise_or.reduce(is_inside * kinds, axis=1)
    assert Boxes(10.0, low, high, kinds).kinds_of(points).tolist() == expected.tolist()


def fewest_moves(model, start):
    moves, waiting = {tuple(start): 0}, deque([tuple(start)])
    while not model.is_success(np.array(here := waiting.popleft())):
        for step in 0.5 * np.vstack([np.eye(len(here)), -np.eye(len(here))]):
            there = tuple(here + step)
            if there not in moves and not model.terrain.boxes.kinds_at(here + step) & (
                WALL | DANGER
            ):
                moves[there] = moves[here] + 1
                waiting.append(there)
    return moves[here]


def test_the_authors_maze_has_its_published_routes_and_ours_is_as_long():
    theirs = task_of("maze-2d", walls=shared_file("benchmarks/maze2d-walls.txt")).model
    moves = [fewest_moves(theirs, start) for start in theirs.starts]
    assert moves == pytest.approx([118, 106], abs=1)  # the goal's rim falls on the lattice
    ours = task_of("maze-2d").model
    assert all(100 <= fewest_moves(ours, start) <= 150 for start in ours.starts)


def test_a_fifth_of_moves_go_wrong_a_wall_blocks_and_a_danger_ends_the_run():
    step, rng = step_of(task_of("maze-2d").model), Rng(1)
    ends = Counter(tuple(step((20, 14), [0], rng)[0]) for _ in range(6000))
    assert ends.pop((20.5, 14)) == pytest.approx(4800, abs=100)
    assert list(ends.values()) == pytest.approx([400] * 3, abs=70)
    assert max(step((22, 14), [0], rng)[0][0] for _ in range(50)) == 22
    assert (-2000, True) in [step((7, 7), [2], rng)[2:] for _ in range(10)]


@pytest.mark.parametrize(("obstacles", "dangers"), [(100, 15), (200, 10), (400, 5)])
def test_random_scenes_have_the_papers_counts_and_length(obstacles, dangers):
    model = task_of("random-3d", obstacles=obstacles).model
    kinds = Counter(model.terrain.boxes.kinds.tolist())
    assert (kinds[WALL], kinds[DANGER]) == (obstacles, dangers)
    assert 38 <= fewest_moves(model, model.starts[0]) <= 60


@pytest.mark.parametrize(
    ("name", "site", "steps"), [("sphere-search", 0, 50), ("ray-detect", 4, 80)]
)
def test_an_arms_goal_is_as_far_as_the_papers(name, site, steps):
    model = task_of(name).model
    turn = np.abs(model.sites.angles[site] - model.start).max()
    assert turn / model.stride == pytest.approx(steps, rel=0.05)


def test_the_reference_policy_aims_at_a_can_far_from_its_mean_with_a_box_beside_it():
    model = task_of("ray-detect").model
    sampler, rng = Sampler(model), Rng(0)
    state = np.array([*model.start, 0.68, 0.13, 0, 0.6, -0.33, 0, 0.6, 0.27, 0, 0.42, 0, 0])
    actions, hits = np.zeros((model.max_macro_length, 7)), 0
    for _ in range(20):
        sampler.draw_macro_action(state, TO_GOAL, rng, actions)
        is_free = model.space.is_free(model.aim, model.aim)
        hits += is_free and model.is_success(np.array([*model.aim, *state[7:]]))
    assert hits >= 10


def test_the_target_flees_teleports_and_is_caught():
    step, far = step_of(task_of("multi-drone").model), [-9, -9, 0] * 2
    after, seen, _, _ = step([11.5, 0, 0, *far, -9, 9, 0, 14.8, 0, 0], [4])
    assert after[12:].tolist() == [-15, 0, 0] and not seen.any()
    assert step([11.5, 0, 0, *far, -13.6, 0, 0, 14.8, 0, 0], [4])[2:] == (600, True)
    assert step([11.5, 0, 0, *far, -13.4, 0, 0, 14.8, 0, 0], [4])[2:] == (-0.1, False)
    after, seen, _, _ = step([0, 0, 0, *far, -9, 9, 0, 5, 0, 0], [0])
    assert after[[0, 12]].tolist() == [0.5, 5] and seen[1:] == pytest.approx([5, 0, 0], abs=2)


STRETCH = [-0.9, -1.4, math.pi / 2, 0, 0]


def test_the_stretch_has_45_twists_and_a_stop_and_slow_wheels():
    model = task_of("pedestrian").model
    stop, *twists = model.actions.names
    assert stop == "stop" and len(set(twists)) == 45
    after = step_of(model)([*STRETCH, 1, 0, 0.01], [45])[0]
    assert after[3:6] == pytest.approx([0.084, 0.084, 1.095])


@pytest.mark.parametrize(
    ("scene", "near", "reward"), [(None, 0.3, -20), ("pedestrian-early", 0.2, -10)]
)
def test_passing_the_pedestrian_earns_what_the_paper_or_its_code_gives(scene, near, reward):
    step = step_of(task_of("pedestrian", scene=scene).model)

    def passing_at(gap):
        radii = 0.22 + 0.2  # the robot's, and theirs
        return step([*STRETCH, -0.95, -1.4 + radii + gap, 0], [0])[2:]

    assert passing_at(-0.01) == (-800, True)
    assert passing_at(0.01) == passing_at(near - 0.01) == (reward, False)
    assert passing_at(near + 0.01) == (-1, False)


def test_a_robot_that_heads_straight_for_its_goal_mostly_hits_the_pedestrian():
    model = task_of("pedestrian").model
    ends = np.array([follow_reference(model, TO_GOAL, 75, seed)[0][-1] for seed in range(40)])
    assert sum(model.gap(end) < 0 for end in ends) >= 26
    assert 0.004 < ends[:, HASTE].std() < 0.017  # each walks at a pace of their own


def test_a_scene_of_ours_is_found_by_name_unless_a_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert task_of("multi-drone", scene="multi-drone-tight").model.capture_radius == 0.5
    (tmp_path / "multi-drone-tight").write_text(scene_path(None, "multi-drone").read_text())
    assert task_of("multi-drone", scene="multi-drone-tight").model.capture_radius == 1.5
    with named_error("INVALID_FILE", "multi-drone-loose"):
        task_of("multi-drone", scene="multi-drone-loose")


def follow_reference(model, target, steps, seed):
    """Each state and observation of a run in which the reference policy knows the state."""
    sampler, step, rng = Sampler(model), step_of(model), Rng(seed)
    states, seen = np.zeros((1, model.state_size)), []
    sampler.draw_initial_states(rng, states)
    states, actions = list(states), np.zeros((model.max_macro_length, model.actions.size))
    while len(seen) < steps:
        length = sampler.draw_macro_action(states[-1], target, rng, actions)
        for action in actions[: max(length, 1)]:
            state, observation, _, has_ended = step(states[-1], action, rng)
            states.append(state)
            seen.append(observation)
            if has_ended:
                return np.array(states), np.array(seen)
    return np.array(states), np.array(seen)


def test_a_first_reading_leaves_an_earlier_belief_as_it_was():
    task = task_of("ray-detect")
    earlier, start = task.belief(), task.model.start
    states = earlier.states.copy()
    task.sense(Outcome(start, np.array([*start, 10.0, 5.0, 5.0, 0.0]), False))
    assert task.belief().mean()[7] == pytest.approx(5, abs=0.03)
    assert np.array_equal(earlier.states, states)


def test_noise_in_the_joints_wears_no_hypothesis_away():
    task, rng = task_of("sphere-search"), Rng(1)
    step, state = step_of(task.model), task.belief().states[0]
    before, action = task.belief().mean()[7], task.model.start + 0.3
    for _ in range(40):
        state, seen, _, _ = step(state, action, rng)
        task.sense(Outcome(action, seen, False))
    assert task.belief().mean()[7] == pytest.approx(before)
    assert task.belief().mean()[:7] == pytest.approx(state[:7], abs=0.06)


@pytest.mark.parametrize(
    ("name", "episodes", "least", "lead"),
    [("maze-2d", 20, 0.65, 0.15), ("pedestrian", 16, 0.75, 0.25), ("sphere-search", 16, 0.8, 0.12)],
)
def test_a_hundred_simulations_succeed_and_beat_no_search(cli, name, episodes, least, lead):
    """Each bound is more than two deviations under the figure in docs/rop-ras3.md."""
    flags = ("--solver", "rop-ras3,reference-policy", "--simulations", 100, "--episodes", episodes)
    searched, guided = (run["success_rate"] for run in cli("evaluate", name, *flags)[1]["runs"])
    assert searched >= least and searched - guided >= lead


@pytest.mark.parametrize("name", ["maze-2d", "random-3d", "light-dark", "ray-detect", "shelf-move"])
def test_a_reference_policy_that_knows_the_state_can_reach_the_goal(name):
    model = task_of(name).model
    runs = (follow_reference(model, TO_GOAL, model.max_steps, seed) for seed in range(20))
    assert any(model.is_success(states[-1]) for states, _ in runs)


@pytest.mark.parametrize(("target", "nearest"), [(TO_ANY_PLACE, 1 / 2), (TO_NEAR_PLACE, 3 / 4)])
def test_places_are_drawn_evenly_or_by_nearness_but_never_the_one_at_hand(target, nearest):
    places, point, rng = np.array([[0.1, 0], [1, 0], [0, 3]]), np.zeros(2), Rng(0)
    drawn = Counter(draw_place(places, point, 0.5, target, rng) for _ in range(4000))
    assert drawn.keys() == {1, 2} and drawn[1] / 4000 == pytest.approx(nearest, abs=0.03)
    assert draw_place(places, point, 5.0, target, rng) == -1


def test_the_arm_looks_at_near_objects_more_often_under_the_dynamic_heuristic():
    model, rng = task_of("ray-detect").model, Rng(0)
    sampler, actions = Sampler(model), np.zeros((model.max_macro_length, 7))
    state = np.array([*model.sites.angles[1], *(model.means * [1, 1, 0]).ravel()])
    nearness = 1 / np.linalg.norm(model.means - panda().chain.pose(state[:7])[0], axis=1)
    looks = np.zeros(4)
    for _ in range(2000):
        sampler.draw_macro_action(state, TO_NEAR_PLACE, rng, actions)
        looks[np.abs(model.sites.angles[:4] - model.aim).sum(axis=1).argmin()] += 1
    assert looks / 2000 == pytest.approx(nearness / nearness.sum(), abs=0.035)
    assert nearness[1] / nearness.sum() > 0.32


def test_a_leaf_knows_of_walls_but_not_of_dangers():
    layout, at = read_scene(scene_path(None, "maze-2d"), MazeScene).layout(), np.array([20.0, 6.0])
    barred = np.array([[7, 6, 1, 4.0]])  # the corridor that leads straight to the goal
    value = Maze2d(layout).leaf_value(at)
    assert Maze2d(replace(layout, dangers=barred)).leaf_value(at) == value
    assert Maze2d(replace(layout, walls=np.vstack([layout.walls, barred]))).leaf_value(at) < value


def test_heading_for_a_random_place_that_is_walled_off_does_not_become_heading_for_the_goal():
    walls = np.array([[side * 4, 0, 1, 25.0] for side in (-1, 1)])  # most of the field is beyond
    none, start, goal = np.zeros((0, 4)), np.zeros((1, 2)), np.array([0.0, 20.0])
    sampler, rng = Sampler(Maze2d(Layout(walls, none, none, start, 0.0, goal, 1.0))), Rng(0)
    actions, north = np.zeros((40, 1)), 0
    for _ in range(200):
        length = sampler.draw_macro_action(start[0], TO_ANYWHERE, rng, actions)
        north += (actions[:length] == 2).sum() > 5
    assert north < 50


def test_a_passage_that_no_roadmap_finds_still_leads_to_the_goal():
    walls = np.array([[0, side * 12.85, 10, 12.15] for side in (-1, 1)])  # leaving 0.2 m of play
    none, start, goal = np.zeros((0, 4)), np.array([[-20.0, 15.0]]), np.array([20.0, 15.0])
    model = Maze2d(Layout(walls, none, none, start, 0.0, goal, 1.0))
    assert model.is_success(follow_reference(model, TO_GOAL, 3000, 0)[0][-1])


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "words"),
    [
        ("maze-2d", "version: 1", "version: 2", "INVALID_FILE", "'version' must be 1"),
        ("multi-drone", "sight: 6", "", "INVALID_FILE", "'sight' is missing"),
        ("maze-2d", "goal_radius", "goal_radios", "INVALID_FILE", "goal_radius"),
        ("maze-2d", "[20, 21, 1, 1]", "[20, 21, 1]", "INVALID_FILE", "landmarks must be rows of 4"),
        ("maze-2d", "#...#.......#.......#...#", "#", "INVALID_FILE", "square"),
        ("maze-2d", "[20, 14]", "[24, 14]", "INVALID_START", "in a wall"),
        ("maze-2d", "[20, 14]", "[8, 14]", "GOAL_UNREACHABLE", "no safe way"),
        ("pedestrian", "goal: [-0.9", "goal: [1.3", "GOAL_IN_OBSTACLE", "goal"),
        ("sphere-search", "start: [0, -0.785", "start: [0, 0.7", "INVALID_START", "link 'panda_"),
        ("sphere-search", "[-0.1, 0, 1.05]", "[3, 0, 1]", "GOAL_UNREACHABLE", "(3, 0, 1)"),
    ],
)
def test_a_bad_scene_is_named(tmp_path, name, old, new, code, words):
    (tmp_path / "scene.yaml").write_text(scene_path(None, name).read_text().replace(old, new))
    with named_error(code, words):
        task_of(name, scene=tmp_path / "scene.yaml")
