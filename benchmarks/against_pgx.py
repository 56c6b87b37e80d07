"""Fupan beside pgx + mctx: one core, the same game, network shape, batch and simulations, in turns.

pip install pgx mctx; python benchmarks/against_pgx.py
"""

import os
from collections.abc import Callable
from typing import Any

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # before XLA counts the cores

import jax
import jax.numpy as jnp
import mctx
import pgx

from fupan.engine import Rules
from fupan.tools.benchmark.speed import Work, Workload, rates, untrained_model

BLOCKS = 4
CHANNELS = 48
BATCH = 128
SIMULATIONS = 32
GAMES = {"go_9x9": Rules.of("go", 9), "hex": Rules.of("hex", 11), "othello": Rules.of("othello", 8)}

Network = Callable[[Any], tuple[Any, Any]]


def no_network(moves: int) -> Network:
    def evaluate(planes: Any) -> tuple[Any, Any]:
        # The value depends on the planes, if only slightly, or XLA would not build them.
        return jnp.zeros((len(planes), moves)), 1e-9 * planes.sum((1, 2, 3), dtype=jnp.float32)

    return evaluate


def residual_network(inputs: int, moves: int) -> Network:
    """The same trunk as ours, with lighter heads."""
    keys = iter(jax.random.split(jax.random.key(0), 2 * BLOCKS + 3))

    def kernel(width: int, into: int, out: int) -> Any:
        return jax.random.normal(next(keys), (width, width, into, out)) / (width * into**0.5)

    def convolve(features: Any, weights: Any) -> Any:
        return jax.lax.conv_general_dilated(
            features, weights, (1, 1), "SAME", dimension_numbers=("NHWC", "HWIO", "NHWC")
        )

    stem = kernel(3, inputs, CHANNELS)
    head = kernel(1, CHANNELS, 2)
    blocks = [(kernel(3, CHANNELS, CHANNELS), kernel(3, CHANNELS, CHANNELS)) for _ in range(BLOCKS)]

    def evaluate(planes: Any) -> tuple[Any, Any]:
        features = jax.nn.relu(convolve(planes.astype(jnp.float32), stem))
        for first, second in blocks:
            features = jax.nn.relu(features + convolve(jax.nn.relu(convolve(features, first)), second))
        points = convolve(features, head).reshape(len(planes), -1, 2)
        return jnp.pad(points[..., 0], ((0, 0), (0, moves - points.shape[1]))), jnp.tanh(
            points[..., 1].mean(1)
        )

    return evaluate


def first_half_positions(env: Any, points: int) -> Any:
    step = jax.jit(jax.vmap(env.step))
    key = jax.random.key(0)
    states = jax.vmap(env.init)(jax.random.split(key, BATCH))
    lengths = jax.random.randint(key, (BATCH,), 0, points // 2 + 1)
    keep = jax.jit(
        jax.vmap(lambda going, new, old: jax.tree.map(lambda a, b: jnp.where(going, a, b), new, old))
    )
    for ply in range(points // 2):
        moved = step(states, jax.random.categorical(jax.random.key(ply), jnp.log(states.legal_action_mask)))
        states = keep((ply < lengths) & ~moved.terminated, moved, states)
    return states


def search_task(env: Any, states: Any, network: Network) -> Work:
    def expand(_: Any, key: Any, action: Any, state: Any) -> tuple[Any, Any]:
        mover = state.current_player
        state = jax.vmap(env.step)(state, action)
        logits, value = network(state.observation)
        output = mctx.RecurrentFnOutput(
            reward=state.rewards[jnp.arange(BATCH), mover],
            discount=jnp.where(state.terminated, 0.0, -1.0),
            prior_logits=jnp.where(state.legal_action_mask, logits, jnp.finfo(logits.dtype).min),
            value=jnp.where(state.terminated, 0.0, value),
        )
        return output, state

    @jax.jit
    def search(key: Any, states: Any) -> Any:
        logits, value = network(states.observation)
        root = mctx.RootFnOutput(prior_logits=logits, value=value, embedding=states)
        found = mctx.gumbel_muzero_policy((), key, root, expand, SIMULATIONS, ~states.legal_action_mask)
        return found.action, found.action_weights

    return lambda: len(jax.block_until_ready(search(jax.random.key(0), states))[0]) * SIMULATIONS


def main() -> None:
    for name, rules in GAMES.items():
        env = pgx.make(name)
        states = first_half_positions(env, rules.points)
        inputs = env.observation_shape[-1]
        tasks = Workload(rules, untrained_model(rules, BLOCKS, CHANNELS), SIMULATIONS, BATCH).tasks()
        tasks["their search"] = search_task(env, states, no_network(env.num_actions))
        tasks["their self-play"] = search_task(env, states, residual_network(inputs, env.num_actions))
        search, network, selfplay, their_search, their_selfplay = rates(tasks).values()
        print(
            f"{rules.name} {rules.size}: "
            f"search {search:,.0f}/s against {their_search:,.0f}/s = {search / their_search:.1f}x; "
            f"self-play {selfplay:,.0f}/s against {their_selfplay:,.0f}/s "
            f"= {selfplay / their_selfplay:.1f}x; "
            f"self-play at {selfplay / network:.0%} of the bare back end",
            flush=True,
        )


if __name__ == "__main__":
    main()
