"""What mpiexec, mpirun or srun tell a process through its environment."""

import os

_VARIABLES = (
    ("PMI_SIZE", "PMI_RANK"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched_processes() -> int:
    return _launch()[0]


def is_first_process() -> bool:
    return _launch()[1] == 0


def _launch() -> tuple[int, int]:
    for names in _VARIABLES:
        size, rank = (os.environ.get(name, "") for name in names)
        if size.isdigit() and rank.isdigit():
            return int(size), int(rank)
    return 1, 0
