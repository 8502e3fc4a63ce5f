"""The front end as training runs it."""

import numpy as np
import torch
from torch import Tensor

from sensornas.mcu_compiler.graph.model import Preprocessing
from sensornas.mcu_compiler.graph.preprocess import INPUT_LIMIT, unrounded
from sensornas.training.native.library import address, library
from sensornas.training.scaling import INPUT_SCALE


class InputStage:
    """Preprocessing without its rounding: raw (n, window, channels) to (n, 1, steps, values). It passes no gradient."""

    def __init__(self, preprocessing: Preprocessing) -> None:
        self.preprocessing, columns = preprocessing, preprocessing.columns
        self.raw_shape, self.decimation = (preprocessing.window, preprocessing.channels), preprocessing.decimation
        self.time = preprocessing.window // self.decimation
        self.channels = torch.tensor([column.channel for column in columns])
        constants = [
            (c.offset, c.gain, 0.0 if c.companded else INPUT_SCALE, c.log_gain * INPUT_SCALE if c.companded else 0.0)
            for c in columns
        ]
        self.constants = torch.tensor(constants, dtype=torch.float32).T.repeat(1, self.time)

    def __call__(self, x: Tensor) -> Tensor:
        assert x.dtype == torch.float32 and x.shape[1:] == self.raw_shape
        if self.preprocessing.parts[-1].stage:
            steps = np.nan_to_num(unrounded(self.preprocessing, x.numpy())).clip(-INPUT_LIMIT, INPUT_LIMIT)
            return torch.from_numpy(np.ascontiguousarray(steps * np.float32(INPUT_SCALE)))[:, None]
        y = torch.empty(len(x), 1, self.time, len(self.channels))
        sizes = (*x.stride(), len(x), self.time, self.decimation, len(self.channels))
        library().scale_windows(
            address(x), *sizes, address(self.channels), address(self.constants), INPUT_LIMIT * INPUT_SCALE, address(y)
        )
        return y
