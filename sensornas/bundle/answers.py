"""A model's answer as `report.json` keeps it, so that `predict` answers as the C does."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from sensornas.mcu_compiler.graph.answers import Anomaly, Answer, Classes, Estimates, Events, Mixture

KINDS: dict[str, type] = {"classify": Classes, "events": Events, "anomaly": Anomaly, "regress": Estimates}


def recorded(answer: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        return recorded(value) if is_dataclass(value) else value.tolist() if isinstance(value, np.ndarray) else value

    return {field.name: plain(getattr(answer, field.name)) for field in fields(answer)}


def restored(task: str, record: dict[str, Any]) -> Answer:
    def built(kind: type, record: dict[str, Any]) -> Any:
        return kind(**{name: value_of(value) for name, value in record.items()})

    def value_of(value: Any) -> Any:
        if isinstance(value, dict):
            return built(Mixture, value)
        return np.array(value, np.float32) if isinstance(value, list) else value

    return built(KINDS[task], record)
