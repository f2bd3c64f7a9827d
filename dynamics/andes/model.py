"""The ANDES model: shares contingencies out among worker processes, in stacks."""

import gc
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import BrokenExecutor, Future, as_completed
from functools import cache
from math import ceil, inf

from loky import ProcessPoolExecutor, cpu_count, get_reusable_executor
from threadpoolctl import threadpool_limits

from ...scenarios.memory import collector_paused
from ..events.contingency import Contingency
from ..response import Response
from .errors import quiet
from .pace import STEP_S
from .stack import FINE_STEP_S, layout, run_stack

WORKER_DIED = "its worker died"
#: Larger stacks gain nothing more, and lose more work when one island fails.
_BUSES_PER_STACK = 2500
_IDLE_S = 600
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def worker_pool(workers: int) -> ProcessPoolExecutor:
    """The processes stay warm between calls."""
    return get_reusable_executor(workers, timeout=_IDLE_S, env=ONE_THREAD)


@cache
def _warm() -> None:
    with quiet(), collector_paused():
        from .system import AndesSystem

        AndesSystem(100, 60)
        # What a worker has imported stays for good.
        gc.freeze()


class AndesModel:
    """With one worker it runs in the calling process. `deadline` is on the clock of `time.time`."""

    name = "andes"

    def __init__(
        self,
        workers: int | None = None,
        step_s: float = STEP_S,
        deadline: float = inf,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self.workers, self.step_s, self.deadline, self.progress = workers or cpu_count(), step_s, deadline, progress

    def fine(self) -> "AndesModel":
        """The same model at ANDES's own default step."""
        return AndesModel(self.workers, min(self.step_s, FINE_STEP_S), self.deadline, self.progress)

    def warm(self) -> None:
        """Let the workers import ANDES while the caller does something else."""
        if self.workers > 1:
            for _ in range(self.workers):
                worker_pool(self.workers).submit(_warm)

    def simulate(self, contingencies: Sequence[Contingency]) -> list[Response]:
        cases = {id(each.point.case): each.point.case for each in contingencies}
        layouts = {key: layout(case) for key, case in cases.items()}
        alike: dict[Hashable, list[int]] = {}
        for index, contingency in enumerate(contingencies):
            # A long run would keep a whole stack of short ones waiting.
            kind = (layouts[id(contingency.point.case)], contingency.grid.part_area.tobytes())
            alike.setdefault((kind, contingency.duration_s), []).append(index)
        stacks: list[list[int]] = []
        for indices in alike.values():
            buses = len(indices) * len(contingencies[indices[0]].point.case.buses)
            count = min(len(indices), self.workers * ceil(buses / _BUSES_PER_STACK / self.workers))
            stacks += [indices[k * len(indices) // count : (k + 1) * len(indices) // count] for k in range(count)]
        responses: dict[int, Response] = {}

        def collect(stack: list[int], results: list[Response]) -> None:
            responses.update(zip(stack, results, strict=True))
            if self.progress:
                self.progress(len(responses), len(contingencies))

        if self.workers == 1:
            # BLAS's spare threads only spin here, and slow a busy machine severalfold.
            with threadpool_limits(1):
                for stack in stacks:
                    collect(stack, run_stack([contingencies[i] for i in stack], self.step_s, self.deadline))
        else:
            self._share_out(contingencies, stacks, collect)
        return [responses[index] for index in range(len(contingencies))]

    def _share_out(
        self,
        contingencies: Sequence[Contingency],
        stacks: list[list[int]],
        collect: Callable[[list[int], list[Response]], None],
    ) -> None:
        def submit(stack: list[int]) -> Future[list[Response]]:
            return worker_pool(self.workers).submit(
                run_stack, [contingencies[i] for i in stack], self.step_s, self.deadline
            )

        pool, lost = worker_pool(self.workers), []
        try:
            futures = {submit(stack): stack for stack in stacks}
            for future in as_completed(futures):
                if isinstance(future.exception(), BrokenExecutor):
                    lost.append(futures[future])
                else:
                    collect(futures[future], future.result())
            # A dead worker takes every pending stack with it, so each gets one more try on its own.
            for stack in lost:
                future, areas = submit(stack), len(contingencies[stack[0]].point.case.network.areas)
                died = isinstance(future.exception(), BrokenExecutor)
                collect(stack, [Response.failed(areas, WORKER_DIED)] * len(stack) if died else future.result())
        except BaseException:
            pool.shutdown(wait=False, kill_workers=True)
            raise
