"""Runs bench-solve, with rivals taking turns, and keeps every raw result."""
import json
import math
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
IN_MPI_ENVIRONMENT = ["bash", "-c", '. "$0" && exec "$@"', str(ROOT / "config/mpi-env.sh")]
LONGEST_RUN = 400.0  # seconds
EDGE_SYSTEMS = "plate", "iron", "csem"  # of assemble_edges.py
BEATEN = 1.1  # so many times slower than a rival, an entry is not run again


@dataclass(frozen=True)
class Problem:
    name: str
    m: int
    dim: int = 0  # 0 for a finite-element system
    extra: str = ""

    @property
    def options(self) -> str:
        return f"-problem {self.name} -m {self.m}" + (f" -dim {self.dim}" if self.dim else "") + f" {self.extra}"

    @property
    def title(self) -> str:
        name = self.name.replace("example", "Example ")
        if name in EDGE_SYSTEMS:
            return f"{name}, {self.m}³ cells"
        return f"{name}, {self.m}{'¹²³'[self.dim - 1]}" if self.dim else f"{name}, h = 1/{self.m}"


@dataclass(frozen=True)
class Model:
    """A system of the folder models, which solve_system.py times in place of bench-solve."""
    call: str
    solves: int = 1
    block: bool = False  # of all its sources

    @property
    def options(self) -> str:
        return f"{self.call.replace(' ', '')} {'block' if self.block else self.solves}"

    @property
    def title(self) -> str:
        return f"`{self.call}`" + (f", {self.solves} solves" if self.solves > 1 else "") + ", as a block" * self.block


@dataclass(frozen=True)
class LargeModel:
    """A large system of the folder models, for solve_large.py. The solver's first word is its mode."""
    call: str

    @property
    def options(self) -> str:
        return self.call.replace(" ", "")

    @property
    def name(self) -> str:
        return self.call.split("(")[0]

    @property
    def has_gradient(self) -> bool:
        return "gradient=1" in self.call

    @property
    def title(self) -> str:
        return f"`{self.call.replace(', gradient=1', '')}`"


@dataclass(frozen=True)
class Coil:
    """The 3D model of examples/getdp, which time_getdp.py times in GetDP."""
    size: float

    @property
    def options(self) -> str:
        return f"getdp {self.size}"

    @property
    def title(self) -> str:
        return f"GetDP's coil, size {self.size}"


@dataclass(frozen=True)
class Program:
    """An example of PETSc's or SLEPc's, which time_program.sh times as a whole."""
    name: str
    arguments: str

    @property
    def options(self) -> str:
        return f"{self.name} {self.arguments}"

    @property
    def title(self) -> str:
        return f"`{self.options}`"


@dataclass(frozen=True)
class SciPyCall:
    """A grid that scipy_call.py solves on."""
    m: int
    dim: int
    storage: str = "csr"

    @property
    def options(self) -> str:
        return f"{self.m} {self.dim} {self.storage}"

    @property
    def title(self) -> str:
        return f"{self.m}{'¹²³'[self.dim - 1]}"


@dataclass(frozen=True)
class Survey:
    """That of the SimPEG example, which time_simpeg.py times with so many threads for the BLAS."""
    mesh: str
    cells: int
    threads: int = 1

    @property
    def options(self) -> str:
        return f"simpeg {self.mesh} {self.cells} {self.threads}"

    @property
    def title(self) -> str:
        return f"{self.mesh.title()}Mesh" + f", {self.threads} threads" * (self.threads > 1)


AnyProblem = Problem | Model | LargeModel | Coil | Program | SciPyCall | Survey


@dataclass(frozen=True)
class Solver:
    label: str
    options: str

    def plus(self, options: str) -> "Solver":
        return Solver(self.label, f"{self.options} {options}")


@dataclass(frozen=True)
class Entry:
    """One contestant. Entries with the same group are rivals: only the fastest of them matters."""
    problem: AnyProblem
    solver: Solver
    scalar: str
    ranks: int = 1
    group: str = ""
    patience: float = math.inf  # stopped when it has taken so many times as long as a rival
    by_tcp: bool = False  # Open MPI then maps no buffers of other ranks
    longest: float = LONGEST_RUN

    @property
    def command(self) -> str:
        words = f"{self.scalar} {self.ranks} {self.problem.options} {self.solver.options}" + " by TCP" * self.by_tcp
        return " ".join(words.split())


@dataclass
class Run:
    status: str  # ok, diverged, stopped, error or absent
    wall: float = 0
    values: dict[str, float] = field(default_factory=dict)
    note: str = ""


@dataclass
class Result:
    """The best of an entry's runs. Every figure of a result that is not ok is NaN, unless asked for raw."""
    entry: Entry
    runs: list[Run]

    @property
    def best(self) -> Run:
        """A failure in any round counts."""
        return min(self.runs, key=lambda run: (run.status == "ok", run.values.get("total", 0)), default=Run("absent"))

    @property
    def ok(self) -> bool:
        return self.best.status == "ok"

    def raw(self, name: str) -> float:
        return self.best.values.get(name, math.nan)

    def __getitem__(self, name: str) -> float:
        return self.raw(name) if self.ok else math.nan

    def least(self, name: str) -> float:
        return min(run.values[name] for run in self.runs) if self.ok else math.nan

    @property
    def at_least(self) -> float:
        """The time, or how long it had run when it was stopped."""
        return self.raw("bound") if self.best.status == "stopped" else self["total"]


def fastest(results: Iterable[Result]) -> Result:
    return min(results, key=lambda result: result["total"] if result.ok else math.inf)


@dataclass
class Build:
    folder: Path
    settings: dict[str, str]

    @classmethod
    def read(cls, folder: Path) -> "Build":
        words = shlex.split((folder / "flavour.env").read_text())
        return cls(folder.resolve(), dict(word.split("=", 1) for word in words))

    @property
    def python(self) -> list[str]:
        """What comes before a script that is to import this build's petsc4py."""
        return ["env", "PYTHONDONTWRITEBYTECODE=1", f"PETSC_DIR={self.settings['PETSC_HOME']}"]


def parse(output: str, wall: float) -> Run:
    line = re.search(r"^result ([^|\n]*)\|? ?(.*)$", output, re.MULTILINE)
    if not line:
        messages = [text for text in re.findall(r"PETSC ERROR: (.*)", output) if not text.startswith("---")]
        return Run("error", wall, note=" ".join(messages[:2]) or output.strip()[-300:])
    values = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", line[1])}
    for name, pattern in (("reductions", "MPI Reductions"), ("messages", "MPI (?:Msg Count|Messages)")):
        if count := re.search(rf"^{pattern}: +(\S+)", output, re.MULTILINE):
            values[name] = float(count[1])
    if moved := re.search(r"a cycle reads and writes (\S+) MB", output):
        values["cycle_mb"] = float(moved[1])
    if cycles := re.search(r"^PairAM[GS]Cycle +(\d+) +\S+ +(\S+)", output, re.MULTILINE):
        values["cycle"] = float(cycles[2]) / int(cycles[1])
    return Run("ok" if values["converged"] else "diverged", wall, values, line[2])


def execute(words: list[str], limit: float) -> Run:
    start = time.monotonic()
    with subprocess.Popen([*IN_MPI_ENVIRONMENT, *words], text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          errors="replace", start_new_session=True) as process:
        try:
            return parse(process.communicate(timeout=limit)[0], time.monotonic() - start)
        except subprocess.TimeoutExpired:
            return Run("stopped", limit)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)  # mpiexec passes it on to the ranks
                process.communicate()


class Bench:
    """mode is "fresh" (measure anew), "resume" (measure what is not stored) or "report" (measure nothing).

    A fresh run measures anew only the commands that hold `again`. `only` is a pattern that chooses among the cases.
    """

    def __init__(self, folders: list[Path], output: Path, quick: bool, rounds: int, mode: str, again: str = "",
                 only: str = "") -> None:
        self.again, self.only = again, only
        self.builds = {build.settings["SCALAR"]: build for build in map(Build.read, folders)}
        self.systems = folders[0].resolve().parent / "systems"
        self.simpeg = self.systems.with_name("simpeg")  # a conda environment, with a PETSc of its own
        self.in_simpeg = ["env", "-u", "PETSC_DIR", "-u", "PETSC_ARCH", "-u", "MAKEFLAGS", "micromamba", "run", "-p",
                          str(self.simpeg)]
        self.output, self.quick, self.rounds, self.mode = output, quick, rounds, mode
        self.store = output / "results.json"
        stored = json.loads(self.store.read_text()) if self.store.exists() else {}
        self.runs = {command: [Run(**run) for run in runs] for command, runs in stored.items()}
        self.seen: set[str] = set()

    @property
    def scalars(self) -> list[str]:
        return sorted(self.builds)

    @property
    def scalar(self) -> str:
        """For the sections that use one build: the complex one, if there is one."""
        return self.scalars[0]

    def has(self, scalar: str, package: str) -> bool:
        return scalar in self.builds and bool(self.builds[scalar].settings[f"HAVE_{package}"])

    def wants(self, case: str) -> bool:
        return bool(re.search(self.only, case))

    def race(self, entries: list[Entry], once_above: float = math.inf) -> list[Result]:
        """Each round runs every entry once. One that takes more than once_above seconds is not repeated."""
        for entry in entries:
            if self.mode == "fresh" and self.again in entry.command and entry.command not in self.seen:
                self.runs[entry.command] = []
            self.seen.add(entry.command)
        results = [Result(entry, self.runs.setdefault(entry.command, [])) for entry in entries]
        for done in range(0 if self.mode == "report" else self.rounds):
            for result in results:
                group = result.entry.group
                rival = fastest([other for other in results if group and other.entry.group == group] or [result])
                repeats = result.ok and result["total"] <= min(once_above, BEATEN * rival["total"])
                if len(result.runs) == done and (not done or repeats):
                    result.runs.append(self.run(result.entry, rival))
                    self.save()
        return results

    def prepare(self, problem: AnyProblem, scalar: str) -> list[str]:
        """Assembles the system if it is not stored, and gives the command that solves it."""
        if isinstance(problem, SciPyCall):
            return [*self.builds[scalar].python, f"PYTHONPATH={self.builds[scalar].folder}/python",
                    str(ROOT / "bench/programs/scipy_call.py"), *problem.options.split()]
        if isinstance(problem, Survey):
            return [*self.in_simpeg, "env", "PYTHONDONTWRITEBYTECODE=1", f"PYTHONPATH={ROOT}/examples",
                    *(f"{name}_NUM_THREADS={problem.threads}" for name in ("OMP", "OPENBLAS", "MKL")), "python",
                    str(ROOT / "bench/programs/time_simpeg.py"), str(self.systems), problem.mesh, str(problem.cells)]
        if isinstance(problem, Program):
            folder = self.builds[scalar].folder
            return [str(ROOT / "bench/programs/time_program.sh"), str(folder / "stock" / problem.name),
                    *problem.arguments.split(), "-dll_append", str(folder / "lib/libtscsp.so")]
        if isinstance(problem, Coil):
            command = [str(ROOT / "bench/programs/time_getdp.py"), str(self.systems), str(problem.size)]
            execute(command, LONGEST_RUN)
            return [*command, "-dll_append", str(self.builds[scalar].folder / "lib/libtscsp.so")]
        if isinstance(problem, (Model, LargeModel)):
            program = "solve_system.py" if isinstance(problem, Model) else "solve_large.py"

            def script(build: Build) -> list[str]:
                return [*build.python, f"PETSC_OPTIONS=-dll_append {build.folder}/lib/libtscsp.so -options_left 0",
                        str(ROOT / "bench/programs" / program), str(self.systems), *problem.options.split()]

            if program + problem.call not in self.seen:  # DOLFINx assembles some of them, and needs the complex PETSc
                execute(script(self.builds[self.scalar]), LONGEST_RUN)
            self.seen.add(program + problem.call)
            return script(self.builds[scalar])
        if problem.name in EDGE_SYSTEMS:
            subprocess.run([*IN_MPI_ENVIRONMENT, *self.builds[scalar].python, ROOT / "bench/assemble_edges.py",
                            problem.name, str(problem.m), self.systems], check=True, stdout=sys.stderr)
        elif not problem.dim and not (self.systems / f"{problem.name}-{problem.m}.bin").exists():
            subprocess.run([ROOT / "bench/assemble.py", problem.name, str(problem.m), self.systems], check=True,
                           stdout=sys.stderr)
        return [str(self.builds[scalar].folder / "bin/bench-solve"), "-no_signal_handler", "-systems",
                str(self.systems), *problem.options.split()]

    def run(self, entry: Entry, rival: Result) -> Run:
        build, problem = self.builds[entry.scalar], entry.problem
        launcher = [*shlex.split(build.settings["MPIEXEC"]), "-n", str(entry.ranks)] if entry.ranks > 1 else []
        if entry.ranks > len(os.sched_getaffinity(0)):  # else a rank that waits keeps its core from one that works
            launcher = ["env", "OMPI_MCA_mpi_yield_when_idle=1", *launcher]
        if entry.by_tcp:
            launcher = ["env", "OMPI_MCA_btl=self,tcp", "OMPI_MCA_btl_tcp_if_include=lo", *launcher]
        words = [*launcher, *self.prepare(problem, entry.scalar), *entry.solver.options.split()]
        bound, overhead = entry.longest, 0.0
        if rival.ok and rival.entry != entry:  # starting and assembling take it as long as the rival
            bound, overhead = min(bound, entry.patience * rival["total"]), rival.best.wall - rival["total"]
        run = execute(words, bound + 1.2 * overhead + 0.5)
        if run.status == "stopped":
            run.values["bound"] = bound
        outcome = f"{run.values['total']:.2f} s" if run.status == "ok" else f"{run.status} {run.note}"
        print(f"  {problem.title}, {entry.scalar}, {entry.ranks}: {entry.solver.label}: {outcome}", file=sys.stderr)
        return run

    def save(self) -> None:
        draft = self.store.with_suffix(".tmp")
        draft.write_text(json.dumps({command: list(map(asdict, runs)) for command, runs in self.runs.items() if runs},
                                    indent=1))
        draft.replace(self.store)
