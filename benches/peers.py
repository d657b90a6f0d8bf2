"""How many of the zoo's doped controllers two other searches expose within 2,000 runs.

    cargo build --release
    python3 -m venv target/peers
    target/peers/bin/pip install -r benches/peers-requirements.txt
    target/peers/bin/python benches/peers.py [--seeds N] [--peer uniform|psy-taliro] [FOLDER...]

`cargo bench --bench zoo` gives dopetest's own figures. The peers drive the very same controllers,
through `dopetest simulate --serve`, under the same contract. Each chooses offsets from the standard
within kappa_i, one for a held input, and the sums are clipped to the inputs' ranges.

- `uniform` draws every step's offset on its own.
- `psy-taliro` has ten evenly spaced control points a signal, joined by its default interpolation.
  It has no default optimiser. Of its two, the one that follows the margin to kappa_o is used:
  dual annealing.

Both have the benefit of ignoring `max_rate`, which dopetest obeys. The controllers must be
deterministic, since one run beyond kappa_o counts as an exposure.
"""

import argparse
import importlib
import json
import math
import statistics
import struct
import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

# Imported by name, so that this file type-checks where the peers are not installed.
np = importlib.import_module("numpy")
Array = Any

RUNS = 2000
CONTROL_POINTS = 10
REPOSITORY = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Input:
    name: str
    standard: Array
    kappa: float
    low: float
    high: float
    held: bool

    def moved(self, offset: Array) -> Array:
        return (self.standard + np.clip(offset, -self.kappa, self.kappa)).clip(self.low, self.high)


class Subject:
    """A running controller and its contract."""

    def __init__(self, scenario: Mapping[str, Any], requests: IO[bytes], answers: IO[bytes]) -> None:
        greeting = answers.readline()
        if not greeting:
            sys.exit("dopetest could not simulate the scenario")
        standard = json.loads(greeting)
        contract = scenario["contract"]
        self.name: str = scenario["name"]
        self.inputs = [
            Input(
                name=signal["name"],
                standard=np.array(standard["inputs"][signal["name"]]),
                kappa=contract["kappa_i"].get(signal["name"], 0),
                low=signal["range"][0],
                high=signal["range"][1],
                held=signal.get("hold", False),
            )
            for signal in scenario["input"]
        ]
        self.perturbed = [signal for signal in self.inputs if signal.kappa > 0]
        self.steps = len(self.inputs[0].standard)
        self._requests, self._answers = requests, answers
        self._answer_bytes = 8 * (len(scenario["output"]) * self.steps + 1)
        [self._kappa_o] = contract["kappa_o"].values()
        [self._standard_measure] = standard["measures"].values()
        if self.margin({}) != self._kappa_o:
            sys.exit(f"{self.name}: the standard run does not repeat")

    def margin(self, offsets: Mapping[str, Array]) -> float:
        """Runs the standard plus the offsets. Negative if the contract is broken."""
        samples = (signal.moved(offsets.get(signal.name, 0)).astype("<f8").tobytes() for signal in self.inputs)
        self._requests.write(struct.pack("<Q", self.steps) + b"".join(samples))
        self._requests.flush()
        [measure] = struct.unpack("<d", self._answers.read(self._answer_bytes)[-8:])
        if math.isnan(measure):
            sys.exit(f"{self.name}: a run failed, or left the measure undefined")
        return float(self._kappa_o - abs(measure - self._standard_measure))


@contextmanager
def serving(dopetest: Path, path: Path) -> Iterator[Subject]:
    scenario = tomllib.loads(path.read_text(encoding="utf-8"))
    contract = scenario["contract"]
    measures = [measure["name"] for measure in scenario.get("measure", [])]
    if contract["kind"] != "robust" or len(measures) != 1 or list(contract["kappa_o"]) != measures:
        sys.exit(f"{path}: the peers need a robust contract on the scenario's only measure")
    command = [str(dopetest), "simulate", "--serve", str(path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin and server.stdout
        yield Subject(scenario, server.stdin, server.stdout)


def uniform(subject: Subject, seed: int) -> int | None:
    """The first run that breaks the contract, counted from 1."""
    random = np.random.default_rng(seed)
    for run in range(1, RUNS + 1):
        offsets = {
            signal.name: random.uniform(-signal.kappa, signal.kappa, 1 if signal.held else subject.steps)
            for signal in subject.perturbed
        }
        if subject.margin(offsets) < 0:
            return run
    return None


def psy_taliro(subject: Subject, seed: int) -> int | None:
    """The first run that breaks the contract, counted from 1."""
    staliro = importlib.import_module("staliro")
    steps = np.arange(subject.steps, dtype=float)
    knots = np.linspace(0, steps[-1], CONTROL_POINTS)

    def cost(inputs: Any) -> float:
        signals = {name: signal.interp(steps) for name, signal in inputs.signals.items()}
        return subject.margin(inputs.static | signals)

    options = staliro.TestOptions(
        tspan=(0, steps[-1]),
        static_inputs={signal.name: (-signal.kappa, signal.kappa) for signal in subject.perturbed if signal.held},
        signals={
            signal.name: staliro.SignalInput(control_points=dict.fromkeys(knots, (-signal.kappa, signal.kappa)))
            for signal in subject.perturbed
            if not signal.held
        },
        iterations=RUNS,
        seed=seed,
    )
    [result] = staliro.test(staliro.costfunc(cost), staliro.optimizers.DualAnnealing(min_cost=0), options)
    return next((run for run, tried in enumerate(result.evaluations[:RUNS], 1) if tried.cost < 0), None)


PEERS: dict[str, Callable[[Subject, int], int | None]] = {"uniform": uniform, "psy-taliro": psy_taliro}


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_table(dopetest: Path, folder: Path, peers: list[str], seeds: int) -> None:
    scenarios = sorted(folder.glob("*.toml"))
    if not scenarios:
        sys.exit(f"{folder} holds no scenario")
    print()
    print_row(folder.name, *(f"{peer}: {column}" for peer in peers for column in ("exposed", "runs, median")))
    print_row(*["---"] * (1 + 2 * len(peers)))
    exposures: dict[str, list[int]] = {peer: [] for peer in peers}
    for path in scenarios:
        with serving(dopetest, path) as subject:
            cells = [subject.name]
            for peer in peers:
                runs = [run for seed in range(1, seeds + 1) if (run := PEERS[peer](subject, seed))]
                exposures[peer] += runs
                cells += summary(runs, seeds)
            print_row(*cells)
    print_row("all", *(cell for peer in peers for cell in summary(exposures[peer], seeds * len(scenarios))))


def summary(runs: list[int], attempts: int) -> list[str]:
    """The median is of the attempts that succeeded, and the upper one, as in zoo.rs."""
    return [f"{len(runs)} of {attempts}", str(statistics.median_high(runs)) if runs else "-"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    halves = [REPOSITORY / "benches/zoo" / half for half in ("tuning", "held-out")]
    parser.add_argument("folders", nargs="*", type=Path, default=halves, help="default: both halves of the zoo")
    parser.add_argument("--seeds", type=int, default=10, help="seeds for each controller, from 1 on (default: 10)")
    parser.add_argument("--peer", choices=PEERS, help="default: both")
    parser.add_argument("--dopetest", type=Path, default=REPOSITORY / "target/release/dopetest", help="the binary")
    arguments = parser.parse_args()
    if not arguments.dopetest.is_file():
        parser.error(f"{arguments.dopetest} is missing: run `cargo build --release`, or give --dopetest")
    peers = [arguments.peer] if arguments.peer else list(PEERS)
    for folder in arguments.folders:
        print_table(arguments.dopetest.resolve(), folder, peers, arguments.seeds)


if __name__ == "__main__":
    main()
