"""The `[sampler]` table of a model file."""

import os

from pydantic import Field

from bayes_ichthyo.settings import Settings


class SamplerOptions(Settings):
    draws: int = Field(default=1000, ge=10)
    tune: int = Field(default=1000, ge=10)
    chains: int = Field(default=4, ge=1)
    cores: int | None = Field(default=None, ge=1)
    target_accept: float = Field(default=0.9, gt=0, lt=1)
    seed: int | None = Field(default=None, ge=0, lt=2**63)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
