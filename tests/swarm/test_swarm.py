import dataclasses
import json
import os

import numpy as np
import pytest
from commands import python
from hypothesis import given, strategies as st

import psoframe
from psoframe import Task, minimize
from psoframe.core.kinds import Kind
from psoframe.host.registry import installed
from psoframe.host.resolve import Resolver
from psoframe.swarm import Move, Swarm, with_parts
from psoframe_variants.swarms.pso import pso


def part(kind, spec):
    return Resolver(installed()).one(Kind[kind], spec).build()


def swarm_at(x, v=None, values=None):
    x = np.array(x, dtype=float).reshape(len(x), -1)
    task = Task([0] * x.shape[1], [10] * x.shape[1], 100, np.random.default_rng(0))
    swarm = Swarm(task, x, None if v is None else np.reshape(v, x.shape))
    swarm.best_values[:] = 0 if values is None else values
    return swarm


def move(**changes):
    parts = {
        "sampler": part("sampler", "constant(0.5)"),
        "topology": part("topology", "star"),
        "wall": part("wall", "absorb"),
    }
    return Move(**{"inertia": 0.5, "c1": 2.0, "c2": 1.0} | parts | changes)


def test_one_step_worked_by_hand():
    swarm = swarm_at([2, 8], v=[1, -2], values=[5, 3])
    swarm.best_x[:] = [[3], [6]]
    move()(swarm)
    # 0.5 * 1 + 2 * 0.5 * (3 - 2) + 0.5 * (6 - 2) = 3.5; -1 + (6 - 8) + 0.5 * (6 - 8) = -4
    assert (swarm.v.ravel().tolist(), swarm.x.ravel().tolist()) == ([3.5, -4], [5.5, 4])


def test_vmax_is_a_share_of_the_width_and_a_schedule_may_differ_by_particle():
    swarm = swarm_at([[5, 5], [5, 5]], v=[[8, -1], [8, -1]])
    move(inertia=lambda swarm: [1, 0.125], vmax=0.2)(swarm)
    assert swarm.v.tolist() == [[2, -1], [1, -0.125]]


@pytest.mark.parametrize("draw, distinct", [("dimension", 4), ("particle", 1)])
def test_draw_gives_one_number_for_each_dimension_or_particle(draw, distinct):
    swarm = swarm_at([[1] * 4, [5] * 4])
    move(sampler=part("sampler", "uniform"), draw=draw)(swarm)
    assert len(set(swarm.v[1])) == distinct


@pytest.mark.parametrize(
    "wall, x, v",
    [
        ("absorb", [0, 4, 10, 10], [0, 1, 0, 0]),
        ("clamp", [0, 4, 10, 10], [-3, 1, 5, 20]),
        ("reflect", [2, 4, 7, 3], [3, 1, -5, 20]),
        ("invisible", [-2, 4, 13, 23], [-3, 1, 5, 20]),
    ],
)
def test_walls(wall, x, v):
    swarm = swarm_at([-2, 4, 13, 23], v=[-3, 1, 5, 20])
    part("wall", wall)(swarm)
    assert (swarm.x.ravel().tolist(), swarm.v.ravel().tolist()) == (x, v)


def test_resample_redraws_only_what_left():
    swarm = swarm_at([[-1, 4]] * 5000, v=[[-2, 1]] * 5000)
    part("wall", "resample")(swarm)
    assert np.quantile(swarm.x[:, 0], [0, 0.5, 1]) == pytest.approx([0, 5, 10], abs=0.5)
    assert {tuple(row) for row in np.column_stack([swarm.x[:, 1], swarm.v])} == {(4, 0, 1)}


@pytest.mark.filterwarnings("error")
@given(st.sampled_from(["absorb", "clamp", "reflect", "resample"]), st.floats(allow_nan=False))
def test_a_wall_brings_any_position_back(wall, x):
    swarm = swarm_at([x], v=[1])
    part("wall", wall)(swarm)
    assert 0 <= swarm.x[0, 0] <= 10


@pytest.mark.parametrize(
    "topology, guides",
    [
        ("star", [4] * 9),
        ("ring", [0, 0, 1, 4, 4, 4, 5, 6, 0]),
        ("ring(reach=2)", [0, 0, 4, 4, 4, 4, 4, 0, 0]),
        ("von_neumann", [0, 4, 1, 4, 4, 4, 0, 4, 0]),
    ],
)
def test_topologies(topology, guides):
    swarm = swarm_at(range(9), values=[1, 2, 3, 4, 0, 5, 6, 7, 8])
    assert part("topology", topology)(swarm).tolist() == guides


def test_random_informants_keep_their_links_only_while_the_best_improves():
    swarm, topology = swarm_at([1] * 50, values=range(50)), part("topology", "random_informants")
    first = topology(swarm)
    assert (first <= np.arange(50)).all()
    assert 2 <= (first == 0).sum() <= 4
    swarm.best_values[0] = -1
    assert np.array_equal(topology(swarm), first)
    assert not np.array_equal(topology(swarm), first)


@pytest.mark.parametrize("spent, w", [(0, 0.9), (50, 0.65), (100, 0.4), (999, 0.4)])
def test_linear_runs_on_the_budget_and_holds_beyond_it(spent, w):
    swarm = swarm_at([1])
    swarm.evaluations = spent
    assert part("schedule", "linear")(swarm) == pytest.approx(w)


@pytest.mark.parametrize(
    "spec, mean, sd",
    [("uniform(-1, 1)", 0, 3**-0.5), ("constant(2)", 2, 0), ("gaussian(0.5, 0.24)", 0.5, 0.24)],
)
def test_samplers_have_their_moments(spec, mean, sd):
    numbers = part("sampler", spec)(np.random.default_rng(0), (200, 200))
    assert (numbers.mean(), numbers.std()) == pytest.approx((mean, sd), abs=0.01)


def test_with_parts_gives_a_variant_the_settings_of_pso():
    seen = {}

    @with_parts(size=3, inertia="linear(0.8, 0.2)", init="constant(0.25)", without=["c1"])
    def mine(swarm, move, extra: int = 7):
        seen.update(x=swarm.x.tolist(), w=move.inertia(swarm), extra=extra)
        yield from swarm.evaluate()

    minimize(sum, [(0, 8)], optimizer=mine, x0=[1])
    assert seen == {"x": [[1], [2], [2]], "w": 0.8, "extra": 7}
    settings = Resolver(installed()).one(Kind.variant, mine).plugin.signature.parameters
    assert {"c1", "c2", "wall", "extra"} - settings.keys() == {"c1"}


def test_the_fast_extra_gives_the_same_bits():
    script = """
        import hashlib, json, sys, numpy as np, psoframe
        from psoframe.swarm import arithmetic
        used, digests = set(), []
        for spec in ["pso", "pso(wall=clamp, draw=particle, vmax=0.1)", "pso(size=1)",
                     "pso(topology=ring, inertia=linear, sampler=gaussian, wall=reflect)",
                     "pso(inertia=rank)", "pso(inertia=1.5, wall=invisible)"]:
            digest = hashlib.sha256()
            def objective(x):
                digest.update(x.tobytes())
                return np.where(x[:, 0] > 4, np.nan, (x * x - np.cos(7 * x)).sum(axis=1))
            box = [(-5, 5), (1, 1), (0, 1e-9), (0.5, 30)]
            psoframe.minimize(objective, box, budget=4000, optimizer=spec, seed=1, vectorized=True)
            digests.append(digest.hexdigest())
        x, loaded = np.ones((2, 2)), "numba" in sys.modules
        if loaded:  # The kernels take the arrays of a real swarm, and refuse a bad index.
            update = arithmetic._loader.kernels.update_velocities
            assert update(x, x.copy(), x, np.array([0, 1]), 1.0, 1.0, 1.0, x, x)
            assert not update(x, x.copy(), x, np.array([0, 2]), 1.0, 1.0, 1.0, x, x)
        print(json.dumps([loaded, digests]))
    """
    plain, fast = (
        json.loads(python(script, env=os.environ | {"PSOFRAME_FAST": switch}).stdout)
        for switch in "01"
    )
    assert (plain[0], fast[0]) == (False, True)
    assert plain[1] == fast[1]


def test_sub_swarms_share_their_progress_and_a_new_task_has_its_own():
    seen = []

    @with_parts(size=8)
    def islands(swarm, move):
        parts = [Swarm(swarm.task, x) for x in np.split(swarm.x, 4)]
        for part in parts:
            yield from part.evaluate()
        later = Swarm(dataclasses.replace(swarm.task, budget=16), swarm.x)
        yield from later.evaluate()
        seen.extend([parts[0].progress, later.progress])

    psoframe.minimize(sum, [(0, 1)], optimizer=islands, budget=20)
    assert seen == [0.8, 0.5]


@pytest.mark.parametrize("topology", ["star", "ring", "von_neumann", "random_informants"])
def test_a_swarm_shrinks_with_its_memory(topology):
    sizes = []

    @with_parts(size=12, topology=topology, inertia="rank")
    def shrinking(swarm, move):
        while True:
            yield from swarm.evaluate()
            swarm.keep(swarm.best_values.argsort()[: max(swarm.size - 4, 2)])
            assert swarm.best_values.tolist() == swarm.best_x.sum(axis=1).tolist()
            sizes.append(swarm.size)
            move(swarm)

    psoframe.minimize(sum, [(0, 1)] * 2, optimizer=shrinking, budget=28, seed=1)
    assert sizes == [8, 4, 2, 2]


def test_a_variant_with_parts_that_is_called_directly_says_what_to_do():
    task = psoframe.Task([0], [1], 9, np.random.default_rng(1))
    with pytest.raises(psoframe.InputError, match=r"minimize\(f, bounds, optimizer=pso\)"):
        next(pso(task))
