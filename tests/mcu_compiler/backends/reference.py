from sensornas.mcu_compiler.backends.tflite.interpreter import run_tflite
from sensornas.mcu_compiler.backends.tflite.writer import write_tflite


def tflite_outputs(graph, inputs):
    """What every other form is compared with. Hundreds of graphs run, so each is spared the guard's fork."""
    return run_tflite(write_tflite(graph), inputs, guarded=False)
